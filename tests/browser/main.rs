//! The HTML pages, as headless Chromium draws them. These need `chromium` on the `PATH`; `.ci/browser` runs them.

#![cfg(unix)]

mod chromium;
mod reports;
mod review;
mod site;
