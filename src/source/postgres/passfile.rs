//! libpq's password file: lines of `host:port:database:user:password`, where `*` fits anything.

use std::path::Path;

use super::settings::Settings;

/// The password for the settings of one host, or else why the file is ignored.
pub(super) fn look_up(settings: &Settings) -> Result<Option<String>, String> {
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

fn first_fit(path: &Path, settings: &Settings) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    // Without a user, the driver logs in under the account's name, whatever `USER` says.
    let user = settings.get("user").map(String::from).or_else(|| whoami::username().ok())?;
    let host = settings.get("host")?;
    let wanted = [host, settings.get("port")?, settings.get("dbname").unwrap_or(&user), &user];
    let fits = |fields: &Vec<String>| {
        // libpq calls its own usual folder of sockets `localhost`, and builds differ on which that is.
        let is_local = |at: usize| at == 0 && host.starts_with('/') && fields[0] == "localhost";
        fields.len() >= 5 && (0..4).all(|at| fields[at] == "*" || fields[at] == wanted[at] || is_local(at))
    };
    text.lines().map(fields).find(fits).map(|mut fields| fields.swap_remove(4))
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut chars) = (Vec::new(), String::new(), line.chars());
    while let Some(c) = chars.next() {
        match c {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(chars.next()),
            _ => field.push(c),
        }
    }
    fields.push(field);
    fields
}
