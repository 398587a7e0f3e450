//! A tab of headless Chromium, driven through a pipe by its DevTools protocol.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

/// How long to wait for one message before a test fails rather than hangs.
const PATIENCE: Duration = Duration::from_secs(120);

/// What the scripts of the tests may use. `set` gives how many cards are then shown.
const HELPERS: &str = r##"
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((it) => it.textContent);
const set = (id, value) => {
  const control = document.getElementById(id);
  control.value = [...control.options ?? []].find((option) => option.text === value)?.value ?? value;
  control.dispatchEvent(new Event("input", { bubbles: true }));
  return all("#list .card").length;
};
const fits = (it) => it.checkVisibility() && it.getBoundingClientRect().right <= document.documentElement.clientWidth;"##;

pub struct Tab {
    process: Child,
    commands: ChildStdin,
    messages: Receiver<Value>,
    session: Option<String>,
    sent: u64,
    /// The events that have come and have not been waited for.
    events: Vec<Value>,
}

impl Tab {
    /// Starts a browser that keeps its profile in `folder`, and saves downloads there.
    pub fn new(folder: &Path) -> Tab {
        // The browser reads commands from descriptor 3, and answers on 4.
        let mut chromium = Command::new("sh");
        chromium.args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"]);
        chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
        chromium.args([
            "--disable-background-networking",
            "--disable-component-update",
            "--remote-debugging-pipe",
        ]);
        // Back must load the page anew, as it does once a page has left that cache.
        chromium.arg("--disable-features=BackForwardCache");
        // Its sandbox does not start for root.
        chromium.args((folder.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        chromium.arg(format!("--user-data-dir={}", folder.join("profile").display())).arg("about:blank");
        let mut process = chromium.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

        let (sender, messages) = channel();
        let answers = BufReader::new(process.stdout.take().unwrap()).split(0).map_while(Result::ok);
        std::thread::spawn(move || {
            answers
                .map(|bytes| serde_json::from_slice(&bytes).unwrap())
                .try_for_each(|message| sender.send(message))
        });
        let commands = process.stdin.take().unwrap();
        let mut tab = Tab { process, commands, messages, session: None, sent: 0, events: Vec::new() };
        let downloads = json!({"behavior": "allow", "downloadPath": folder, "eventsEnabled": true});
        tab.call("Browser.setDownloadBehavior", downloads);
        let target = tab.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached =
            tab.call("Target.attachToTarget", json!({"targetId": target["targetId"], "flatten": true}));
        tab.session = attached["sessionId"].as_str().map(String::from);
        tab.call("Page.enable", json!({}));
        tab.call("Runtime.enable", json!({}));
        tab.resize(1100);
        tab
    }

    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.sent += 1;
        let mut command = json!({"id": self.sent, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            command["sessionId"] = json!(session);
        }
        self.commands.write_all(format!("{command}\0").as_bytes()).unwrap();
        loop {
            let mut message = self.receive();
            if message["id"] == self.sent {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    /// Any error in the page's own scripts fails the test.
    fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(PATIENCE).expect("Chromium does not answer");
        assert!(message["method"] != "Runtime.exceptionThrown", "{message}");
        message
    }

    fn wait_for(&mut self, is_awaited: impl Fn(&Value) -> bool) {
        if !std::mem::take(&mut self.events).iter().any(&is_awaited) {
            while !is_awaited(&self.receive()) {}
        }
    }

    fn load(&mut self, method: &str, parameters: Value) {
        self.events.clear();
        self.call(method, parameters);
        self.wait_for(|event| event["method"] == "Page.loadEventFired");
    }

    pub fn open(&mut self, page: &Path) {
        self.load("Page.navigate", json!({"url": format!("file://{}", page.display())}));
    }

    pub fn reload(&mut self) {
        self.load("Page.reload", json!({}));
    }

    pub fn go_back(&mut self) {
        self.load("Runtime.evaluate", json!({"expression": "history.back()"}));
    }

    pub fn resize(&mut self, width: usize) {
        let metrics = json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    /// Lays the page out as for paper, at the width of an A4 sheet within its margins.
    pub fn print(&mut self) {
        self.resize(718);
        self.call("Emulation.setEmulatedMedia", json!({"media": "print"}));
    }

    /// What the body of a function returns in the page.
    pub fn run(&mut self, script: &str) -> Value {
        let expression = format!("(() => {{ {HELPERS} {script} }})()");
        let parameters = json!({"expression": expression, "returnByValue": true, "userGesture": true});
        let mut outcome = self.call("Runtime.evaluate", parameters);
        assert!(outcome["exceptionDetails"].is_null(), "{outcome}");
        outcome["result"]["value"].take()
    }

    /// The text of each element that a selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        serde_json::from_value(self.run(&format!("return texts({});", json!(selector)))).unwrap()
    }

    /// Clicks with the mouse on the first element that a selector finds.
    pub fn click(&mut self, selector: &str) {
        let middle = self.run(&format!(
            "const [it] = all({}); it.scrollIntoView({{ block: 'center' }});
            const {{ x, y, width, height }} = it.getBoundingClientRect(); return [x + width / 2, y + height / 2];",
            json!(selector)
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event =
                json!({"type": kind, "x": middle[0], "y": middle[1], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// Presses a key for each character. A line break is Enter.
    pub fn press(&mut self, keys: &str) {
        for key in keys.chars().map(String::from) {
            let (key, text) = if key == "\n" { ("Enter", "\r") } else { (&*key, &*key) };
            self.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": key, "text": text}));
        }
    }

    /// Puts text where the cursor is, as pasting does.
    pub fn paste(&mut self, text: &str) {
        self.call("Input.insertText", json!({"text": text}));
    }

    pub fn wait_for_download(&mut self) {
        self.wait_for(|event| {
            event["method"] == "Browser.downloadProgress" && event["params"]["state"] == "completed"
        });
    }
}

impl Drop for Tab {
    fn drop(&mut self) {
        // A browser that is asked to close ends its own processes, which killing it would leave behind.
        let is_asked = self.commands.write_all(b"{\"id\": 0, \"method\": \"Browser.close\"}\0").is_ok();
        while is_asked && self.messages.recv_timeout(PATIENCE).is_ok() {}
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
