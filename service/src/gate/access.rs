//! Who may make which call.

use std::path::Path;
use std::{fs, io};

use http::HeaderMap;
use http::header::AUTHORIZATION;
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

use crate::config::Config;
use crate::error::Error;
use crate::fault::{Fault, Reason, Result};

/// What a call needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Right {
    Read,
    Write,
}

/// Tokens are kept and compared as digests, so timing tells nothing of their length either.
type Token = [u8; 32];

pub struct Access {
    full: Vec<Token>,
    read: Vec<Token>,
}

impl Access {
    /// Reads the token files, and refuses to leave a public address unprotected by mistake.
    pub fn new(config: &Config) -> Result<Access, Error> {
        let load = |path: Option<&Path>| path.map_or(Ok(Vec::new()), |path| tokens(path).map_err(Error::file(path)));
        let access =
            Access { full: load(config.token_file.as_deref())?, read: load(config.read_token_file.as_deref())? };
        let mut addresses = [config.listen].into_iter().chain(config.metrics_listen);
        match addresses.find(|address| !address.ip().to_canonical().is_loopback()) {
            Some(address) if access.is_open() && !config.insecure => return Err(Error::Unprotected(address)),
            Some(address) if config.tls.is_none() => tracing::warn!(%address, "calls cross the network without TLS"),
            _ => {}
        }
        Ok(access)
    }

    fn is_open(&self) -> bool {
        self.full.is_empty() && self.read.is_empty()
    }

    pub fn check(&self, headers: &HeaderMap, right: Right) -> Result<()> {
        if self.is_open() {
            return Ok(());
        }
        let Some(token) = bearer(headers) else {
            let message = "this server needs a token; send it as `authorization: Bearer TOKEN` (--token-file)";
            return Err(Fault::new(Reason::TOKEN_REQUIRED, message));
        };
        let token: Token = Sha256::digest(token).into();
        let among =
            |known: &[Token]| bool::from(known.iter().fold(Choice::from(0), |any, one| any | one.ct_eq(&token)));
        match (among(&self.full), among(&self.read), right) {
            (true, _, _) | (_, true, Right::Read) => Ok(()),
            (_, true, Right::Write) => {
                Err(Fault::new(Reason::READ_ONLY_TOKEN, "this token may only read; use one with full access"))
            }
            _ => Err(Fault::new(Reason::TOKEN_REQUIRED, "this server does not know the token; use one of its own")),
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn tokens(path: &Path) -> io::Result<Vec<Token>> {
    let text = fs::read_to_string(path)?;
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<&str> = lines.collect();
    if lines.is_empty() || !lines.iter().all(|line| line.bytes().all(|byte| byte.is_ascii_graphic())) {
        return Err(io::Error::other("a token file must hold one token a line, in printable ASCII without spaces"));
    }
    Ok(lines.into_iter().map(|token| Sha256::digest(token).into()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_is_served_without_a_token() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "\u{feff}secret\r\n").unwrap();
        for (address, public) in [("127.0.0.1:1", false), ("[::1]:1", false), ("0.0.0.0:1", true), ("[::]:1", true)] {
            let address = address.parse().unwrap();
            let grpc = Config { listen: address, ..Config::default() };
            for config in [grpc, Config { metrics_listen: Some(address), ..Config::default() }] {
                assert_eq!(matches!(Access::new(&config), Err(Error::Unprotected(_))), public);
                assert!(Access::new(&Config { insecure: true, ..config.clone() }).is_ok());
                assert!(Access::new(&Config { token_file: Some(file.path().into()), ..config }).is_ok());
            }
        }
    }

    #[test]
    fn an_empty_token_file_does_not_open_the_server() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, " \n\n").unwrap();
        let config = Config { token_file: Some(file.path().into()), ..Config::default() };
        assert!(matches!(Access::new(&config), Err(Error::File { .. })));
    }
}
