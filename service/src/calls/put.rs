//! `PutDocument`.

use std::io::{self, Read};

use bytes::{Buf, Bytes};
use tonic::{Code, Streaming};
use xpaccel_proto::v1::put_document_request::Part;
use xpaccel_proto::v1::{PutDocumentRequest, PutDocumentResponse};

use super::convert;
use crate::catalog::Catalog;
use crate::config::Limits;
use crate::fault::{Fault, Reason, Result};
use crate::workers::Job;

pub fn put(
    catalog: &Catalog,
    parts: Streaming<PutDocumentRequest>,
    job: &Job,
    limits: &Limits,
) -> Result<PutDocumentResponse> {
    let mut upload = Upload { parts, job, limits, chunk: Bytes::new(), received: 0, end: None };
    let Some(Part::Header(header)) = upload.next_part()? else {
        return Err(invalid("an upload must start with a header"));
    };
    let mut options = limits.load_options();
    options.dtd = header.dtd;
    options.encoding = Some(header.encoding).filter(|encoding| !encoding.is_empty());
    let staged = catalog.stage(&header.name, &mut upload, &options);
    if staged.is_ok() {
        // The indexer need not have read as far as the finish. A failure on the way is kept in `end`.
        let _ = io::copy(&mut upload, &mut io::sink());
    }
    // A cut-off upload is the cause of whatever the indexer made of it.
    upload.end.transpose()?;
    let staged = staged?;
    job.check()?;
    let document = Some(convert::document(catalog.commit(&staged)?));
    Ok(PutDocumentResponse { document, warnings: convert::warnings(staged.document.warnings()) })
}

/// The chunks as one input, which ends only at a finish with the right length: a cancelled stream just stops.
struct Upload<'a> {
    parts: Streaming<PutDocumentRequest>,
    job: &'a Job,
    limits: &'a Limits,
    chunk: Bytes,
    received: u64,
    end: Option<Result<()>>,
}

impl Upload<'_> {
    fn next_part(&mut self) -> Result<Option<Part>> {
        match self.job.wait_for_client(self.parts.message())? {
            Ok(None) => Ok(None),
            Ok(Some(message)) => message.part.map(Some).ok_or_else(|| invalid("a message of the upload is empty")),
            Err(status) if matches!(status.code(), Code::OutOfRange | Code::ResourceExhausted) => {
                Err(Fault::too_large(self.limits.max_request_bytes))
            }
            Err(status) => Err(invalid(&format!("the upload broke off ({})", status.message()))),
        }
    }

    /// Takes in the next chunk, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        match self.next_part()? {
            Some(Part::Chunk(chunk)) => {
                self.received += chunk.len() as u64;
                self.chunk = chunk;
                let limit = self.limits.max_upload_bytes;
                if self.received > limit {
                    let message = format!("the upload is over {limit} bytes (--max-upload-bytes)");
                    return Err(Fault::new(Reason::DOCUMENT_LIMIT, message));
                }
                Ok(true)
            }
            Some(Part::Finish(finish)) if finish.total_bytes != self.received => {
                Err(invalid(&format!("finish says {} bytes, but {} arrived", finish.total_bytes, self.received)))
            }
            Some(Part::Finish(_)) => match self.next_part()? {
                None => Ok(false),
                Some(_) => Err(invalid("the upload goes on after its finish")),
            },
            Some(Part::Header(_)) => Err(invalid("the upload has a second header")),
            _ => Err(invalid("the upload ended without a finish")),
        }
    }
}

impl Read for Upload<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Err(fault) = self.job.check() {
            self.end = Some(Err(fault));
        }
        while self.chunk.is_empty() && self.end.is_none() {
            match self.advance() {
                Ok(true) => {}
                ended => self.end = Some(ended.map(drop)),
            }
        }
        if let Some(Err(fault)) = &self.end {
            return Err(io::Error::other(fault.message.clone()));
        }
        let count = buffer.len().min(self.chunk.len());
        self.chunk.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}

fn invalid(cause: &str) -> Fault {
    Fault::new(Reason::INVALID_UPLOAD, format!("{cause}, so nothing was stored; send a header, chunks and a finish"))
}
