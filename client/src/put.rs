//! Uploading.

use std::path::Path;
use std::pin::pin;

use tokio::io::{self, AsyncRead, AsyncReadExt};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use crate::proto::put_document_request::{Finish, Header, Part};
use crate::proto::{PutDocumentRequest, PutDocumentResponse};
use crate::{Client, Error};

const CHUNK_BYTES: usize = 64 << 10;

/// How the server reads an upload.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PutOptions {
    /// The bytes of the external DTD subset.
    pub dtd: Option<Vec<u8>>,
    /// Overrides the declared encoding.
    pub encoding: Option<String>,
}

impl Client {
    /// Stores XML (plain, gzip or zstd) or an index as the next revision of `name`, whole or not at all.
    pub async fn put(
        &self,
        name: &str,
        input: impl AsyncRead,
        options: PutOptions,
    ) -> Result<PutDocumentResponse, Error> {
        let header = Header { name: name.to_owned(), dtd: options.dtd, encoding: options.encoding.unwrap_or_default() };
        let (sender, parts) = mpsc::channel(4);
        let parts = ReceiverStream::new(parts);
        let mut call = pin!(self.call(parts, |mut stub, request| async move { stub.put_document(request).await }));
        // The server may refuse long before the input ends.
        let (response, _) = tokio::select! {
            answer = &mut call => answer?,
            sent = send(header, input, sender) => {
                sent.map_err(Error::Input)?;
                call.await?
            }
        };
        Ok(response)
    }

    /// Like [`put`](Client::put), streaming from a file.
    pub async fn put_file(
        &self,
        name: &str,
        path: impl AsRef<Path>,
        options: PutOptions,
    ) -> Result<PutDocumentResponse, Error> {
        let file = tokio::fs::File::open(path).await.map_err(Error::Input)?;
        self.put(name, io::BufReader::with_capacity(16 * CHUNK_BYTES, file), options).await
    }
}

/// Stops early without an error if the call has ended, since the call's own status says why.
async fn send(header: Header, input: impl AsyncRead, sender: mpsc::Sender<PutDocumentRequest>) -> io::Result<()> {
    let mut input = pin!(input);
    let (mut part, mut total_bytes) = (Part::Header(header), 0);
    loop {
        let finished = matches!(part, Part::Finish(_));
        if sender.send(PutDocumentRequest { part: Some(part) }).await.is_err() || finished {
            return Ok(());
        }
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        total_bytes += input.read_buf(&mut chunk).await? as u64;
        part = if chunk.is_empty() { Part::Finish(Finish { total_bytes }) } else { Part::Chunk(chunk.into()) };
    }
}
