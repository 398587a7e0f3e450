//! TLS, with the meaning that libpq gives to its settings. The library is OpenSSL, as in libpq, so that the same
//! certificates are accepted.

use std::env;
use std::fmt::Display;
use std::path::Path;

use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::pkey::{PKey, Private};
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslFiletype, SslMethod, SslVerifyMode, SslVersion};
use openssl::x509::store::{X509Lookup, X509StoreBuilder};
use openssl::x509::verify::X509VerifyFlags;
use openssl::x509::{X509, X509StoreContextRef};
use postgres_openssl::MakeTlsConnector;

use super::keywords::connection_problem;
use super::settings::Settings;
use crate::error::Problem;

/// OpenSSL's `X509_V_ERR_IP_ADDRESS_MISMATCH`.
const ADDRESS_MISMATCH: i32 = 64;

/// libpq's names for the versions of TLS, from the oldest to the newest.
const VERSIONS: [(&str, SslVersion); 4] = [
    ("TLSv1", SslVersion::TLS1),
    ("TLSv1.1", SslVersion::TLS1_1),
    ("TLSv1.2", SslVersion::TLS1_2),
    ("TLSv1.3", SslVersion::TLS1_3),
];

/// The position in [`VERSIONS`] of the default minimum, TLS 1.2.
const DEFAULT_OLDEST: usize = 2;

/// The versions of TLS that the settings allow.
struct VersionRange {
    oldest: SslVersion,
    /// `None` sets no limit.
    newest: Option<SslVersion>,
}

/// Fails on settings that make no sense or cannot be met. They must not lead to a connection without TLS.
pub(super) fn check_settings(settings: &Settings) -> Result<(), Problem> {
    allows_client_certificate(settings)?;
    version_range(settings)?;
    if let Some(mode @ ("disable" | "allow" | "prefer")) = settings.get("sslmode")
        && settings.get("sslnegotiation") == Some("direct")
    {
        return Err(connection_problem(format!("sslnegotiation=direct cannot go with sslmode={mode}")));
    }
    Ok(())
}

/// Prepares TLS for one host, and reads the files that its settings name.
pub(super) fn connector(settings: &Settings, notes: &mut Vec<String>) -> Result<MakeTlsConnector, Problem> {
    let mut builder = SslConnector::builder(SslMethod::tls_client()).map_err(unusable)?;
    postgres_openssl::set_postgresql_alpn(&mut builder).map_err(unusable)?;
    let versions = version_range(settings)?;
    builder.set_min_proto_version(Some(versions.oldest)).map_err(unusable)?;
    builder.set_max_proto_version(versions.newest).map_err(unusable)?;
    set_trusted_roots(&mut builder, settings, notes)?;
    set_client_certificate(&mut builder, settings)?;
    let checks_host = settings.ssl_mode()? == "verify-full";
    let sends_host = settings.get("sslsni") != Some("0");
    let mut connector = MakeTlsConnector::new(builder.build());
    connector.set_callback(move |connection, _| {
        connection.set_verify_hostname(checks_host);
        connection.set_use_server_name_indication(sends_host);
        Ok(())
    });
    Ok(connector)
}

fn version_range(settings: &Settings) -> Result<VersionRange, Problem> {
    let oldest = version_position(settings, "ssl_min_protocol_version")?.unwrap_or(DEFAULT_OLDEST);
    let newest = version_position(settings, "ssl_max_protocol_version")?;
    if newest.is_some_and(|newest| newest < oldest) {
        let (minimum, _) = VERSIONS[oldest];
        return Err(connection_problem(format!("ssl_max_protocol_version is below the minimum, {minimum}")));
    }
    Ok(VersionRange { oldest: VERSIONS[oldest].1, newest: newest.map(|at| VERSIONS[at].1) })
}

/// The position in [`VERSIONS`] of the keyword's value, if it has one.
fn version_position(settings: &Settings, keyword: &str) -> Result<Option<usize>, Problem> {
    if settings.get(keyword).is_none() {
        return Ok(None);
    }
    let names = VERSIONS.map(|(name, _)| name);
    let chosen = settings.one_of(keyword, &names)?;
    Ok(names.iter().position(|&name| name == chosen))
}

/// Sets what the server's certificate is checked against. Where `sslmode` asks for no check, the connection is
/// encrypted, but the server is not identified.
fn set_trusted_roots(
    builder: &mut SslConnectorBuilder,
    settings: &Settings,
    notes: &mut Vec<String>,
) -> Result<(), Problem> {
    builder.set_verify(SslVerifyMode::NONE);
    let mut store = X509StoreBuilder::new().map_err(unusable)?;
    match (settings.ssl_mode()?, settings.file("sslrootcert", ".postgresql/root.crt")) {
        ("allow" | "prefer", _) | ("require", None) => return Ok(()),
        ("require", Some(path)) if !path.exists() => {
            let path = path.display();
            notes.push(format!("there is no file {path}, so the server's certificate is not checked"));
            return Ok(());
        }
        (_, Some(path)) if path != Path::new("system") => {
            for root in read_certificates(&path)? {
                store.add_cert(root).map_err(unusable)?;
            }
        }
        _ => add_system_roots(&mut store).map_err(unusable)?,
    }
    add_revocation_lists(&mut store, settings).map_err(unusable)?;
    builder.set_cert_store(store.build());
    let host = settings.get("host").unwrap_or_default().to_owned();
    builder.set_verify_callback(SslVerifyMode::PEER, move |is_valid, chain| {
        is_valid || has_address_as_name(chain, &host)
    });
    Ok(())
}

/// Adds the system's file and folders of roots. `SSL_CERT_FILE` replaces the file, and `SSL_CERT_DIR` the folders.
fn add_system_roots(store: &mut X509StoreBuilder) -> Result<(), ErrorStack> {
    // OpenSSL reads the two variables itself. But as it is built from source, it does not know the system's places.
    store.set_default_paths()?;
    if env::var_os(openssl_probe::ENV_CERT_FILE).is_none()
        && let Some(file) = openssl_probe::probe().cert_file
    {
        // OpenSSL too goes on without a default file that it cannot read.
        _ = store.add_lookup(X509Lookup::file())?.load_cert_file(file, SslFiletype::PEM);
    }
    if env::var_os(openssl_probe::ENV_CERT_DIR).is_none() {
        for folder in openssl_probe::candidate_cert_dirs().filter_map(Path::to_str) {
            store.add_lookup(X509Lookup::hash_dir())?.add_dir(folder, SslFiletype::PEM)?;
        }
    }
    Ok(())
}

/// Adds the lists of `sslcrl` and `sslcrldir`. With either, each authority in the chain needs a list.
fn add_revocation_lists(store: &mut X509StoreBuilder, settings: &Settings) -> Result<(), ErrorStack> {
    // The bindings panic at a name that is not UTF-8 or has a zero in it.
    let file = settings.file("sslcrl", ".postgresql/root.crl");
    let file = file.filter(|path| path.exists() && path.to_str().is_some());
    // As in libpq, a folder that is missing has no list for any certificate, and so none is accepted.
    let folder = settings.get("sslcrldir").map(|folder| folder.replace('\0', ""));
    if let Some(file) = &file {
        store.add_lookup(X509Lookup::file())?.load_crl_file(file, SslFiletype::PEM)?;
    }
    if let Some(folder) = &folder {
        store.add_lookup(X509Lookup::hash_dir())?.add_dir(folder, SslFiletype::PEM)?;
    }
    if file.is_some() || folder.is_some() {
        store.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL)?;
    }
    Ok(())
}

/// Whether OpenSSL has missed the host's IP address in a certificate that has it written as a name: as a DNS name,
/// or as the common name of a certificate without addresses. libpq accepts such a certificate.
fn has_address_as_name(chain: &X509StoreContextRef, host: &str) -> bool {
    if chain.error().as_raw() != ADDRESS_MISMATCH {
        return false;
    }
    let Some(certificate) = chain.current_cert() else { return false };
    let alternative_names = certificate.subject_alt_names();
    if alternative_names.iter().flatten().any(|name| name.dnsname() == Some(host)) {
        return true;
    }
    let has_addresses = alternative_names.iter().flatten().any(|name| name.ipaddress().is_some());
    let common_name = certificate.subject_name().entries_by_nid(Nid::COMMONNAME).next();
    !has_addresses && common_name.is_some_and(|name| name.data().as_slice() == host.as_bytes())
}

fn allows_client_certificate(settings: &Settings) -> Result<bool, Problem> {
    Ok(settings.one_of("sslcertmode", &["allow", "disable"])? == "allow")
}

/// Sets the certificate and key by which the client identifies itself, if it has a certificate.
fn set_client_certificate(builder: &mut SslConnectorBuilder, settings: &Settings) -> Result<(), Problem> {
    if !allows_client_certificate(settings)? {
        return Ok(());
    }
    let chain_file = settings.file("sslcert", ".postgresql/postgresql.crt").filter(|path| path.exists());
    let Some(chain_file) = chain_file else { return Ok(()) };
    let Some(key_file) = settings.file("sslkey", ".postgresql/postgresql.key") else {
        return Err(unreadable(&chain_file, "the certificate has no key").help("name it with `sslkey`"));
    };
    let mut chain = read_certificates(&chain_file)?.into_iter();
    let certificate = chain.next().ok_or_else(|| unreadable(&chain_file, "it holds no certificate"))?;
    builder.set_certificate(&certificate).map_err(|error| unreadable(&chain_file, error))?;
    for issuer in chain {
        builder.add_extra_chain_cert(issuer).map_err(unusable)?;
    }
    let key = read_key(&key_file, settings.get("sslpassword").unwrap_or_default())?;
    builder.set_private_key(&key).map_err(|error| unreadable(&key_file, error))
}

/// Reads a private key in PEM, which may be encrypted, or in DER.
fn read_key(path: &Path, password: &str) -> Result<PKey<Private>, Problem> {
    let bytes = read(path)?;
    // The bindings panic at a password that has a zero in it.
    let password = password.replace('\0', "");
    PKey::private_key_from_pem_passphrase(&bytes, password.as_bytes())
        .or_else(|_| PKey::private_key_from_der(&bytes))
        .map_err(|_| unreadable(path, "it is no key, or `sslpassword` does not open it"))
}

fn read_certificates(path: &Path) -> Result<Vec<X509>, Problem> {
    X509::stack_from_pem(&read(path)?).map_err(|error| unreadable(path, error))
}

fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    std::fs::read(path).map_err(|error| unreadable(path, error))
}

fn unreadable(path: &Path, error: impl Display) -> Problem {
    unusable(format!("{}: {error}", path.display()))
}

fn unusable(error: impl Display) -> Problem {
    connection_problem(format!("TLS cannot be set up: {error}"))
}
