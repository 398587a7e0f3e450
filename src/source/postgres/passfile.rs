//! libpq's password file: lines of `host:port:database:user:password`, where `*` fits anything.
//! The file is read as bytes, since it has no stated encoding.

use std::path::Path;

use super::settings::Settings;

/// The password that the file has for the settings of one host. The error says why the file is ignored.
pub(super) fn look_up(settings: &Settings) -> Result<Option<Vec<u8>>, String> {
    match settings.file("passfile", ".pgpass") {
        Some(path) if is_open_to_others(&path) => Err(format!(
            "the password file {} is ignored, since others have access to it; run `chmod 600` on it",
            path.display()
        )),
        path => Ok(path.and_then(|path| first_match(&path, settings))),
    }
}

#[cfg(unix)]
fn is_open_to_others(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_open_to_others(_: &Path) -> bool {
    false
}

fn first_match(path: &Path, settings: &Settings) -> Option<Vec<u8>> {
    let bytes = std::fs::read(path).ok()?;
    // Without a user, the driver logs in under the account's name, whatever `USER` says.
    let user = settings.get("user").map(String::from).or_else(|| whoami::username().ok())?;
    let wanted =
        [settings.get("host")?, settings.get("port")?, settings.get("dbname").unwrap_or(&user), &user];
    for line in bytes.split(|&byte| byte == b'\n') {
        let mut fields = split_fields(line.strip_suffix(b"\r").unwrap_or(line));
        // libpq calls its default folder of sockets `localhost`, and its builds differ on which folder that is.
        let is_local = |at: usize| at == 0 && settings.is_socket() && fields[0] == b"localhost";
        let matches = |at: usize| fields[at] == b"*" || fields[at] == wanted[at].as_bytes() || is_local(at);
        if fields.len() >= 5 && (0..4).all(matches) {
            return Some(fields.swap_remove(4));
        }
    }
    None
}

/// Splits a line at its colons. A backslash makes the next byte an ordinary one.
fn split_fields(line: &[u8]) -> Vec<Vec<u8>> {
    let mut fields = Vec::new();
    let mut field = Vec::new();
    let mut bytes = line.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b':' => fields.push(std::mem::take(&mut field)),
            b'\\' => field.extend(bytes.next()),
            _ => field.push(byte),
        }
    }
    fields.push(field);
    fields
}
