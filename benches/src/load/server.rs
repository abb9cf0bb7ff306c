//! The server under test: one that is started here, or one that is running.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{env, fs, thread};

use anyhow::{Context, Result, bail};

#[derive(Clone, clap::Args)]
#[group(id = "target")]
#[command(next_help_heading = "Server")]
pub struct Options {
    /// Use this server instead of starting one on loopback. Documents are stored under load-test/ and deleted again
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// A file whose first line is a token with full access
    #[arg(long, value_name = "FILE", requires = "server")]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust these PEM certificates
    #[arg(long, value_name = "FILE", requires = "server")]
    tls_ca: Option<PathBuf>,
    /// The binary to start [default: xpaccel beside this program]
    #[arg(long, value_name = "FILE", conflicts_with = "server")]
    xpaccel: Option<PathBuf>,
}

pub struct Server {
    pub url: String,
    pub token: Option<String>,
    pub tls_ca: Option<Vec<u8>>,
    process: Option<Child>,
}

impl Server {
    /// A server that is started here keeps its documents in `data`.
    pub fn new(options: &Options, data: &Path) -> Result<Server> {
        let read = |path: &PathBuf| fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()));
        let tokens = options.token_file.as_ref().map(read).transpose()?;
        let mut server = Server {
            url: options.server.clone().unwrap_or_default(),
            token: tokens.map(|tokens| tokens.lines().next().unwrap_or("").trim().to_owned()),
            tls_ca: options.tls_ca.as_ref().map(read).transpose()?.map(String::into_bytes),
            process: None,
        };
        if options.server.is_none() {
            let beside = env::current_exe()?.with_file_name(format!("xpaccel{}", env::consts::EXE_SUFFIX));
            server.start(options.xpaccel.as_ref().unwrap_or(&beside), data)?;
        }
        Ok(server)
    }

    fn start(&mut self, binary: &Path, data: &Path) -> Result<()> {
        let mut command = Command::new(binary);
        command.args(["serve", "--listen", "127.0.0.1:0", "--data"]).arg(data).stderr(Stdio::piped());
        let started = command.spawn();
        let started = started
            .with_context(|| format!("cannot start {}; build it, or give --xpaccel or --server", binary.display()))?;
        let log = self.process.insert(started).stderr.take().context("the server has no standard error")?;
        let mut lines = BufReader::new(log).lines().map_while(Result::ok);
        while let Some(line) = lines.next() {
            if let Some(address) = line.strip_prefix("listening on ") {
                self.url = address.to_owned();
                thread::spawn(move || lines.for_each(|line| eprintln!("server: {line}")));
                return Ok(());
            }
            eprintln!("server: {line}");
        }
        bail!("the server ended before it listened")
    }

    /// Resident bytes without mapped files, and with them. Known on Linux, for a server that was started here.
    pub fn memory(&self) -> Option<(u64, u64)> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.as_ref()?.id())).ok()?;
        let field = |name| {
            let value = status.lines().find_map(|line| line.strip_prefix(name))?;
            Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
        };
        field("RssAnon:").zip(field("VmRSS:"))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(process) = &mut self.process {
            // Either fails only if it has ended already.
            let _ = process.kill();
            let _ = process.wait();
        }
    }
}
