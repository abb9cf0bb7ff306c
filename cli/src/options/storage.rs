//! Where a server keeps its documents.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use clap::builder::BoolishValueParser;
use xpaccel_service::{Bucket, Storage};

use super::{seconds, time};

#[derive(Args)]
#[command(next_help_heading = "Bucket")]
pub struct BucketArgs {
    /// The time for one request to the bucket, with its retries
    #[arg(long, env = "XPACCEL_BUCKET_TIMEOUT", value_name = "TIME", value_parser = time)]
    #[arg(default_value = seconds(Bucket::new("").timeout))]
    bucket_timeout: Duration,
    /// Without AWS_ACCESS_KEY_ID, use the credentials of the cloud machine that this runs on
    #[arg(long, env = "XPACCEL_MACHINE_CREDENTIALS", value_parser = BoolishValueParser::new())]
    machine_credentials: bool,
}

impl BucketArgs {
    /// The storage that `--data` names.
    pub fn storage(&self, data: &str) -> Result<Storage> {
        if data.starts_with("s3://") {
            let mut bucket = Bucket::new(data);
            (bucket.timeout, bucket.machine_credentials) = (self.bucket_timeout, self.machine_credentials);
            return Ok(Storage::Bucket(bucket));
        }
        if data.is_empty() || data.contains("://") {
            bail!("--data takes a local folder or s3://BUCKET/PREFIX");
        }
        Ok(Storage::Folder(PathBuf::from(data)))
    }
}
