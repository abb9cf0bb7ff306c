//! Writes a generated document to standard output.

use std::io::{self, BufWriter, Write};

use bytesize::ByteSize;
use clap::Parser;
use xpaccel_benches::generate::{Shape, generate};

/// Write a random XML document to standard output. The same arguments give the same bytes
#[derive(Parser)]
struct Args {
    /// What the document is like
    shape: Shape,
    /// About how large it is, as in 100MB
    size: ByteSize,
    /// Seeds the random choices
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn main() -> io::Result<()> {
    let Args { shape, size, seed } = Args::parse();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match generate(shape, size.0, seed, &mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
