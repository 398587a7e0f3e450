//! The cells that the other rows speak against.
