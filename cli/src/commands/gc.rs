use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use clap::Args;

use crate::options::{BucketArgs, time};
use crate::report::{self, Status};

const EXAMPLES: &str = "Examples:
  xpaccel gc --data s3://my-bucket/xpaccel --grace 1day";

/// Remove the stored files that no document needs, while servers run
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Gc {
    /// As the servers have it
    #[arg(long, env = "XPACCEL_DATA", value_name = "DIR|s3://BUCKET/PREFIX")]
    data: String,
    /// In a bucket, keep what was needed within this time
    #[arg(long, value_name = "TIME", value_parser = time, default_value = "1h")]
    grace: Duration,
    #[command(flatten)]
    bucket: BucketArgs,
}

impl Gc {
    pub fn run(self) -> Result<Status> {
        let removed = self.bucket.storage(&self.data)?.collect_garbage(self.grace)?;
        let noun = if removed.files == 1 { "file" } else { "files" };
        report::line(format_args!("removed {} {noun}, {}", removed.files, ByteSize(removed.bytes)));
        Ok(Status::Success)
    }
}
