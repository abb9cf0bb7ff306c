//! gzip and zstd, recognized by content.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::InputError;
use crate::xml::error::Fault;

/// The input, decompressed if it needs that.
pub(super) struct Decompressed<'a> {
    reader: Box<dyn Read + Send + 'a>,
    format: Option<&'static str>,
}

impl<'a> Decompressed<'a> {
    pub fn new(input: &'a mut (dyn Read + Send)) -> io::Result<Decompressed<'a>> {
        let mut magic = Vec::with_capacity(4);
        input.take(4).read_to_end(&mut magic)?;
        let whole = io::Cursor::new(magic.clone()).chain(input);
        let (format, reader): (_, Box<dyn Read + Send>) = match magic[..] {
            [0x1F, 0x8B, ..] => (Some("gzip"), Box::new(MultiGzDecoder::new(Marking(whole)))),
            // The second is a skippable frame, which parallel compressors begin with.
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
                (Some("zstd"), Box::new(zstd_decoder(Marking(whole))?))
            }
            _ => (None, Box::new(whole)),
        };
        Ok(Decompressed { reader, format })
    }

    /// Reads some bytes; none only at the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, InputError> {
        let error = match read_uninterrupted(&mut self.reader, buffer) {
            Ok(count) => return Ok(count),
            Err(error) => error,
        };
        let Some(format) = self.format else { return Err(InputError::Io(error)) };
        Err(match error.downcast::<Underlying>() {
            Ok(Underlying(error)) => InputError::Io(error),
            Err(error) => {
                let message = format!("the {format} data is damaged or cut off ({error}); get a whole copy");
                InputError::Fault(Fault::new(0, message))
            }
        })
    }
}

#[cfg(any(feature = "zstd", test))]
fn zstd_decoder(input: impl Read + Send) -> io::Result<impl Read + Send> {
    zstd::Decoder::new(input)
}

#[cfg(not(any(feature = "zstd", test)))]
fn zstd_decoder(_: impl Read) -> io::Result<io::Empty> {
    let message = "the input is compressed with zstd: unpack it, or build xpaccel-index with its feature `zstd`";
    Err(io::Error::new(io::ErrorKind::Unsupported, message))
}

fn read_uninterrupted(reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Marks the errors of a reader, to tell them from those of the decompressor above it.
struct Marking<R>(R);

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct Underlying(io::Error);

impl<R: Read> Read for Marking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_uninterrupted(&mut self.0, buffer).map_err(|error| io::Error::other(Underlying(error)))
    }
}

/// Names a container that people often keep XML in, and that has to be opened by other means.
pub(super) fn foreign_format(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x89, b'X', b'P', b'A', ..] => Some("a compressed index"),
        [b'P', b'K', 3, 4, ..] => Some("a zip archive"),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => Some("compressed with xz"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some("compressed with bzip2"),
        [b'7', b'z', 0xBC, 0xAF, ..] => Some("a 7z archive"),
        [0x1F, 0x8B, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] => Some("compressed twice"),
        _ if head.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ") && head[99] == 0 => {
            Some("a tar archive")
        }
        _ => None,
    }
}
