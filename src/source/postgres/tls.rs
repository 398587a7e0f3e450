//! TLS with the meaning that libpq gives to its settings. It is OpenSSL, as there, so that the same
//! certificates are accepted.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use openssl::error::ErrorStack;
use openssl::nid::Nid;
use openssl::pkey::PKey;
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslFiletype, SslMethod, SslVerifyMode, SslVersion};
use openssl::x509::store::{X509Lookup, X509StoreBuilder};
use openssl::x509::verify::X509VerifyFlags;
use openssl::x509::{X509, X509StoreContextRef};
use postgres_openssl::MakeTlsConnector;

use super::keywords::wrong;
use super::settings::Settings;
use crate::error::Problem;

/// OpenSSL's `X509_V_ERR_IP_ADDRESS_MISMATCH`.
const ADDRESS_MISMATCH: i32 = 64;

/// From the oldest to the newest.
const VERSIONS: [(&str, SslVersion); 4] = [
    ("TLSv1", SslVersion::TLS1),
    ("TLSv1.1", SslVersion::TLS1_1),
    ("TLSv1.2", SslVersion::TLS1_2),
    ("TLSv1.3", SslVersion::TLS1_3),
];

/// The place of TLS 1.2 among the versions.
const USUAL_OLDEST: usize = 2;

/// Fails on settings that make no sense or cannot be met. They must not lead to a connection without TLS.
pub(super) fn admit(settings: &Settings) -> Result<(), Problem> {
    offers_certificate(settings)?;
    versions(settings)?;
    if let Some(mode @ ("disable" | "allow" | "prefer")) = settings.get("sslmode")
        && settings.get("sslnegotiation") == Some("direct")
    {
        return Err(wrong(format!("sslnegotiation=direct cannot go with sslmode={mode}")));
    }
    Ok(())
}

/// For one host.
pub(super) fn connector(settings: &Settings, notes: &mut Vec<String>) -> Result<MakeTlsConnector, Problem> {
    let mut builder = SslConnector::builder(SslMethod::tls_client()).map_err(unusable)?;
    postgres_openssl::set_postgresql_alpn(&mut builder).map_err(unusable)?;
    let (oldest, newest) = versions(settings)?;
    builder.set_min_proto_version(Some(oldest)).map_err(unusable)?;
    builder.set_max_proto_version(newest).map_err(unusable)?;
    trust(&mut builder, settings, notes)?;
    identify(&mut builder, settings)?;
    let (checks_name, names_host) =
        (settings.ssl_mode()? == "verify-full", settings.get("sslsni") != Some("0"));
    let mut connector = MakeTlsConnector::new(builder.build());
    connector.set_callback(move |connection, _| {
        connection.set_verify_hostname(checks_name);
        connection.set_use_server_name_indication(names_host);
        Ok(())
    });
    Ok(connector)
}

/// The oldest version of TLS that is allowed, and the newest if there is a limit.
fn versions(settings: &Settings) -> Result<(SslVersion, Option<SslVersion>), Problem> {
    let names = VERSIONS.map(|(name, _)| name);
    let position = |keyword| -> Result<Option<usize>, Problem> {
        let name = settings.one_of(keyword, &names)?;
        Ok(settings.get(keyword).and(names.iter().position(|known| *known == name)))
    };
    let oldest = position("ssl_min_protocol_version")?.unwrap_or(USUAL_OLDEST);
    let newest = position("ssl_max_protocol_version")?;
    if newest.is_some_and(|newest| newest < oldest) {
        return Err(wrong(format!("ssl_max_protocol_version is below the minimum, {}", names[oldest])));
    }
    Ok((VERSIONS[oldest].1, newest.map(|at| VERSIONS[at].1)))
}

fn offers_certificate(settings: &Settings) -> Result<bool, Problem> {
    Ok(settings.one_of("sslcertmode", &["allow", "disable"])? == "allow")
}

/// Says whom to trust. With nobody, the connection is encrypted but the server is not identified.
fn trust(
    builder: &mut SslConnectorBuilder,
    settings: &Settings,
    notes: &mut Vec<String>,
) -> Result<(), Problem> {
    builder.set_verify(SslVerifyMode::NONE);
    let mut store = X509StoreBuilder::new().map_err(unusable)?;
    match (settings.ssl_mode()?, settings.file("sslrootcert", ".postgresql/root.crt")) {
        ("allow" | "prefer", _) | ("require", None) => return Ok(()),
        ("require", Some(path)) if !path.exists() => {
            notes.push(format!(
                "there is no file {}, so the server's certificate is not checked",
                path.display()
            ));
            return Ok(());
        }
        (_, Some(path)) if path != Path::new("system") => {
            let roots = X509::stack_from_pem(&read(&path)?).map_err(|error| unreadable(&path, error))?;
            roots.into_iter().try_for_each(|root| store.add_cert(root)).map_err(unusable)?;
        }
        _ => store.set_default_paths().map_err(unusable)?,
    }
    heed_revocations(&mut store, settings).map_err(unusable)?;
    builder.set_cert_store(store.build());
    let host = settings.get("host").unwrap_or_default().to_owned();
    builder.set_verify_callback(SslVerifyMode::PEER, move |is_valid, chain| {
        is_valid || spells_address(chain, &host)
    });
    Ok(())
}

fn heed_revocations(store: &mut X509StoreBuilder, settings: &Settings) -> Result<(), ErrorStack> {
    // The bindings panic at a name that is not UTF-8 or has a zero in it.
    let name = |path: PathBuf| path.to_str().filter(|_| path.exists()).map(String::from);
    let file = settings.file("sslcrl", ".postgresql/root.crl").and_then(name);
    // As in libpq, a folder that is missing has no list for any certificate, and so none is accepted.
    let folder = settings.get("sslcrldir").map(|folder| folder.replace('\0', ""));
    if let Some(file) = &file {
        store.add_lookup(X509Lookup::file())?.load_crl_file(file, SslFiletype::PEM)?;
    }
    if let Some(folder) = &folder {
        store.add_lookup(X509Lookup::hash_dir())?.add_dir(folder, SslFiletype::PEM)?;
    }
    file.or(folder)
        .map_or(Ok(()), |_| store.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL))
}

/// Where OpenSSL has found no such IP address in the certificate, libpq also takes one that is written as a
/// name: as a DNS name, or as the common name of a certificate without addresses.
fn spells_address(chain: &X509StoreContextRef, host: &str) -> bool {
    let Some(own) = chain.current_cert().filter(|_| chain.error().as_raw() == ADDRESS_MISMATCH) else {
        return false;
    };
    let names = own.subject_alt_names();
    let names = || names.iter().flatten();
    let common = own.subject_name().entries_by_nid(Nid::COMMONNAME).next();
    names().any(|name| name.dnsname() == Some(host))
        || (names().all(|name| name.ipaddress().is_none())
            && common.is_some_and(|name| name.data().as_slice() == host.as_bytes()))
}

/// Offers the client's own certificate, if there is one.
fn identify(builder: &mut SslConnectorBuilder, settings: &Settings) -> Result<(), Problem> {
    let is_offered = offers_certificate(settings)?;
    let chain =
        settings.file("sslcert", ".postgresql/postgresql.crt").filter(|path| is_offered && path.exists());
    let Some(chain) = chain else { return Ok(()) };
    let Some(path) = settings.file("sslkey", ".postgresql/postgresql.key") else {
        return Err(unreadable(&chain, "the certificate has no key").help("name it with `sslkey`"));
    };
    let certificates = X509::stack_from_pem(&read(&chain)?).map_err(|error| unreadable(&chain, error))?;
    let mut certificates = certificates.into_iter();
    let own = certificates.next().ok_or_else(|| unreadable(&chain, "it holds no certificate"))?;
    builder.set_certificate(&own).map_err(|error| unreadable(&chain, error))?;
    certificates.try_for_each(|issuer| builder.add_extra_chain_cert(issuer)).map_err(unusable)?;

    let (bytes, password) = (read(&path)?, settings.get("sslpassword").unwrap_or_default().replace('\0', ""));
    let key = PKey::private_key_from_pem_passphrase(&bytes, password.as_bytes());
    let key = key.or_else(|_| PKey::private_key_from_der(&bytes));
    let key = key.map_err(|_| unreadable(&path, "it is no key, or `sslpassword` does not open it"))?;
    builder.set_private_key(&key).map_err(|error| unreadable(&path, error))
}

fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    std::fs::read(path).map_err(|error| unreadable(path, error))
}

fn unreadable(path: &Path, error: impl Display) -> Problem {
    unusable(format!("{}: {error}", path.display()))
}

fn unusable(error: impl Display) -> Problem {
    wrong(format!("TLS cannot be set up: {error}"))
}
