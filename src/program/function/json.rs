//! Paths into JSON, as `json_extract` takes them.

use serde_json::Value;

/// A path that leads to at most one value.
#[derive(Clone, Debug)]
pub enum JsonPath {
    /// As in `$.orders[0]."unit price"`. A path that starts with neither `$` nor `/` is one key.
    Steps(Vec<Step>),
    /// A JSON Pointer, as in `/orders/0`.
    Pointer(String),
}

#[derive(Clone, Debug)]
pub enum Step {
    Key(String),
    Index(usize),
    /// 1 is the last item of an array.
    FromEnd(usize),
}

impl JsonPath {
    pub fn new(path: &str) -> Result<JsonPath, String> {
        if path.is_empty() || path.starts_with('/') {
            return Ok(JsonPath::Pointer(path.into()));
        }
        let Some(mut rest) = path.strip_prefix('$') else {
            return Ok(JsonPath::Steps(vec![Step::Key(path.into())]));
        };
        let mut steps = Vec::new();
        while !rest.is_empty() {
            if [".*", "..", "[*"].iter().any(|wildcard| rest.starts_with(wildcard)) {
                return Err("a JSON path must lead to one value, so it cannot have `*` or `..`".into());
            }
            let Some((step, after)) = first_step(rest) else {
                return Err(format!(
                    "this JSON path cannot be read from `{}` on; its steps are like `.key`, `.\"a key\"` and `[0]`",
                    rest.escape_debug()
                ));
            };
            steps.push(step);
            rest = after;
        }
        Ok(JsonPath::Steps(steps))
    }

    /// The value at the path: a string without its quotes, and anything else as JSON. It is `None` if there is
    /// no value, or a null.
    pub fn extract(&self, document: &Value) -> Option<String> {
        let found = match self {
            JsonPath::Pointer(pointer) => document.pointer(pointer),
            JsonPath::Steps(steps) => steps.iter().try_fold(document, |value, step| match step {
                Step::Key(key) => value.get(key),
                Step::Index(index) => value.get(index),
                Step::FromEnd(count) => value.get(value.as_array()?.len().checked_sub(*count)?),
            }),
        };
        match found? {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        }
    }
}

/// The step that `path` starts with, and the rest of the path.
fn first_step(path: &str) -> Option<(Step, &str)> {
    if let Some(quoted) = path.strip_prefix(".\"") {
        let (key, rest) = quoted_key(quoted)?;
        return Some((Step::Key(key), rest));
    }
    if let Some(bare) = path.strip_prefix('.') {
        let (key, rest) = bare.split_at(bare.find(['.', '[']).unwrap_or(bare.len()));
        return (!key.is_empty()).then(|| (Step::Key(key.into()), rest));
    }
    let (index, rest) = path.strip_prefix('[')?.split_once(']')?;
    let step = match index.strip_prefix("#-").or(index.strip_prefix('-')) {
        Some("0") => Step::Index(0),
        Some(count) => Step::FromEnd(count.parse().ok()?),
        None if index == "#" => Step::FromEnd(0),
        None => Step::Index(index.parse().ok()?),
    };
    Some((step, rest))
}

/// The key up to its closing quote, and what follows that. A backslash escapes a quote or a backslash.
fn quoted_key(text: &str) -> Option<(String, &str)> {
    let mut key = String::new();
    let mut chars = text.chars();
    loop {
        match chars.next()? {
            '"' => return Some((key, chars.as_str())),
            '\\' if chars.as_str().starts_with(['"', '\\']) => key.extend(chars.next()),
            other => key.push(other),
        }
    }
}
