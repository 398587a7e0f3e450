//! libpq's password file: lines of `host:port:database:user:password`, where `*` fits anything.
//! It is read as bytes, since it has no stated encoding.

use std::path::Path;

use super::settings::Settings;

/// The password for the settings of one host, or else why the file is ignored.
pub(super) fn look_up(settings: &Settings) -> Result<Option<Vec<u8>>, String> {
    match settings.file("passfile", ".pgpass") {
        Some(path) if is_exposed(&path) => Err(format!(
            "the password file {} is ignored, since others have access to it; run `chmod 600` on it",
            path.display()
        )),
        path => Ok(path.and_then(|path| first_fit(&path, settings))),
    }
}

#[cfg(unix)]
fn is_exposed(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_exposed(_: &Path) -> bool {
    false
}

fn first_fit(path: &Path, settings: &Settings) -> Option<Vec<u8>> {
    let bytes = std::fs::read(path).ok()?;
    // Without a user, the driver logs in under the account's name, whatever `USER` says.
    let user = settings.get("user").map(String::from).or_else(|| whoami::username().ok())?;
    let wanted =
        [settings.get("host")?, settings.get("port")?, settings.get("dbname").unwrap_or(&user), &user];
    let fits = |fields: &Vec<Vec<u8>>| {
        // libpq calls its own usual folder of sockets `localhost`, and builds differ on which that is.
        let is_local = |at: usize| at == 0 && settings.is_socket() && fields[0] == b"localhost";
        let fits_at = |at: usize| fields[at] == b"*" || fields[at] == wanted[at].as_bytes() || is_local(at);
        fields.len() >= 5 && (0..4).all(fits_at)
    };
    let lines = bytes.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    lines.map(fields).find(fits).map(|mut fields| fields.swap_remove(4))
}

fn fields(line: &[u8]) -> Vec<Vec<u8>> {
    let (mut fields, mut field, mut bytes) = (Vec::new(), Vec::new(), line.iter().copied());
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
