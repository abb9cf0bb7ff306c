use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use tokio::io::{AsyncRead, BufReader};
use tokio_util::io::InspectReader;
use xpaccel_client::proto::PutDocumentResponse;
use xpaccel_client::{Client, Error, PutOptions};

use crate::input::Input;
use crate::parallel::for_each_in_order;
use crate::progress;
use crate::remote::{COLUMNS, Remote, Row, ServerArgs, is_about_the_server, name_inputs, report_or_stop};
use crate::report::{self, Status};

/// Each read of a file is a trip to another thread.
const BUFFER_BYTES: usize = 1 << 20;

/// Store documents on a server
#[derive(Args)]
#[command(after_help = COLUMNS)]
pub struct Put {
    /// XML (plain, gzip or zstd), an index, or a folder of them; `-` or nothing reads standard input
    #[arg(value_name = "INPUT", default_value = "-", hide_default_value = true)]
    inputs: Vec<PathBuf>,
    /// The name of the one document. By default it is the file's name, or its path below a folder
    #[arg(long, conflicts_with = "prefix")]
    name: Option<String>,
    /// Put this before each name
    #[arg(long, value_name = "P")]
    prefix: Option<String>,
    /// Use this file as the external DTD subset
    #[arg(long, value_name = "FILE")]
    dtd: Option<PathBuf>,
    /// Read the input in this encoding, whatever it declares
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    #[command(flatten)]
    server: ServerArgs,
}

impl Put {
    pub fn run(self) -> Result<Status> {
        let inputs = match (self.name, &self.inputs[..]) {
            (Some(name), [word]) => vec![Ok((name, Input::single(word)?))],
            (Some(_), _) => bail!("--name names one document; use --prefix for several"),
            (None, words) => name_inputs(words, self.prefix.as_deref().unwrap_or_default())?,
        };
        let read_dtd = |path: PathBuf| std::fs::read(&path).with_context(|| format!("--dtd {}", path.display()));
        let mut options = PutOptions::default();
        options.dtd = self.dtd.map(read_dtd).transpose()?;
        options.encoding = self.encoding;
        let Remote { runtime, client } = self.server.connect()?;
        progress::start("sending", || inputs.iter().flatten().map(|(_, input)| input.bytes()).sum());

        let upload = |named: Result<(String, Input)>| {
            let (name, input) = named?;
            match runtime.block_on(send(&client, &name, &input, options.clone())) {
                Ok(stored) => Ok((input, stored)),
                Err(Error::Input(error)) => Err(anyhow!("{input}: {error}")),
                // The server names the document in what it says about its content.
                Err(error) if is_about_the_server(&error) || error.to_string().starts_with(&name) => Err(error.into()),
                Err(error) => Err(anyhow!("{input}: {error}")),
            }
        };
        let mut status = Status::Success;
        // An upload waits for the server however small it is, so each goes alone.
        let no_size = |_: &_| None;
        for_each_in_order(inputs, no_size, upload, |outcome| {
            match outcome {
                Ok((input, stored)) => {
                    // The rest is stored even if nobody reads of it.
                    let document = stored.document.unwrap_or_default();
                    progress::aside(|| drop(writeln!(io::stdout(), "{}", Row(&document))));
                    stored.warnings.iter().for_each(|warning| report::warning(format_args!("{input}: {warning}")));
                }
                Err(error) => status = report_or_stop(error)?,
            }
            Ok(())
        })?;
        Ok(status)
    }
}

async fn send(client: &Client, name: &str, input: &Input, options: PutOptions) -> Result<PutDocumentResponse, Error> {
    let reader: Box<dyn AsyncRead + Unpin> = match input {
        Input::Stdin => {
            if io::stdin().is_terminal() {
                progress::finish();
            }
            Box::new(tokio::io::stdin())
        }
        Input::File(path, _) => {
            let file = tokio::fs::File::open(path).await.map_err(Error::Input)?;
            Box::new(BufReader::with_capacity(BUFFER_BYTES, file))
        }
    };
    client.put(name, InspectReader::new(reader, |bytes| progress::advance(bytes.len() as u64)), options).await
}
