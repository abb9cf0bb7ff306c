//! Requests to the bucket, each bounded in time and in retries. Keys are relative to the store's prefix.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Setting};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path as Key;
use object_store::{
    BackoffConfig, ClientConfigKey, Error, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, RetryConfig,
    UpdateVersion,
};

use crate::config::Bucket;
use crate::fault::{Fault, Reason};

const RETRIES: usize = 6;
const MAX_PREFIX_BYTES: usize = 128;
const PART_BYTES: u64 = 8 << 20;
const MAX_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;
/// The most keys that S3 lists at once.
pub const PAGE_KEYS: usize = 1000;

pub struct Objects {
    s3: AmazonS3,
    /// Empty, or ending in `/`.
    prefix: String,
    timeout: Duration,
}

/// An object without its content.
pub struct Listed {
    pub key: String,
    pub bytes: u64,
    pub e_tag: Option<String>,
    pub modified: SystemTime,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}; check that the bucket exists and answers, and the AWS_* variables")]
    Request(#[from] Error),
    #[error("no answer within {0:?}; check AWS_ENDPOINT_URL, or allow more time")]
    Timeout(Duration),
    #[error(transparent)]
    File(#[from] io::Error),
    #[error("{0}")]
    Unfit(String),
}

type Result<T> = std::result::Result<T, Failure>;

/// The bucket's words name its address and the access key, so a client gets none of them.
impl From<Failure> for Fault {
    fn from(failure: Failure) -> Fault {
        if let Failure::File(error) = failure {
            return Fault::storage(error);
        }
        tracing::error!(error = ?failure.to_string(), "the bucket failed");
        unavailable()
    }
}

pub fn unavailable() -> Fault {
    Fault::new(Reason::STORAGE_FAILED, "the server's bucket is failing, and its log says how; try again later")
}

impl Objects {
    pub fn new(config: &Bucket) -> Result<Objects> {
        let unfit = |why: &str| Err(Failure::Unfit(why.to_owned()));
        let place = config.url.strip_prefix("s3://").unwrap_or_default();
        let (bucket, prefix) = place.split_once('/').unwrap_or((place, ""));
        let is_named = !bucket.is_empty() && bucket.bytes().all(|c| c.is_ascii_alphanumeric() || b"-._".contains(&c));
        let prefix = match Key::parse(prefix) {
            Ok(prefix) if is_named && prefix.is_root() => String::new(),
            Ok(prefix) if is_named && prefix.as_ref().len() <= MAX_PREFIX_BYTES => format!("{prefix}/"),
            _ => return unfit(&format!("write s3://BUCKET/PREFIX, with a prefix of up to {MAX_PREFIX_BYTES} bytes")),
        };
        let builder = AmazonS3Builder::from_env();
        let setting = |key| builder.get_config_value(&key).filter(|value| !value.is_empty());
        // Without keys, the client would go and ask the machine's metadata service.
        if !config.machine_credentials && setting(Setting::AccessKeyId).and(setting(Setting::SecretAccessKey)).is_none()
        {
            return unfit(
                "there are no keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or pass --machine-credentials to \
                 use those of a cloud machine",
            );
        }
        match setting(Setting::S3Endpoint).or(setting(Setting::Endpoint)) {
            Some(url) if !url.parse::<http::Uri>().is_ok_and(|url| url.scheme().is_some()) => {
                return unfit("write AWS_ENDPOINT_URL as https://HOST:PORT");
            }
            Some(url)
                if url.starts_with("http:")
                    && setting(Setting::Client(ClientConfigKey::AllowHttp)).is_none_or(|it| it == "false") =>
            {
                return unfit("AWS_ENDPOINT_URL is not encrypted: use https, or set AWS_ALLOW_HTTP=true");
            }
            _ => {}
        }
        // It fails only if the program has chosen a provider already.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but the gRPC service uses it too")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let backoff = BackoffConfig { max_backoff: Duration::from_secs(1), ..BackoffConfig::default() };
        // A request that hangs leaves time for one more.
        let attempt = format!("{}ms", (config.timeout / 2).as_millis());
        let s3 = builder
            .with_bucket_name(bucket)
            .with_retry(RetryConfig { backoff, max_retries: RETRIES, retry_timeout: config.timeout })
            .with_config(Setting::Client(ClientConfigKey::Timeout), attempt)
            .build()?;
        Ok(Objects { s3, prefix, timeout: config.timeout })
    }

    /// `None` if there is no such object.
    pub async fn get(&self, key: &str) -> Result<Option<(Bytes, Listed)>> {
        self.get_range(key, None).await
    }

    pub async fn put(&self, key: &str, content: Vec<u8>) -> Result<()> {
        self.timed(self.s3.put(&self.key(key)?, content.into())).await.map(drop)
    }

    /// Writes only if the object has this tag, or for `None` if it is absent. Returns the new tag if it did.
    pub async fn swap(&self, key: &str, e_tag: Option<String>, content: String) -> Result<Option<String>> {
        let mode =
            if e_tag.is_some() { PutMode::Update(UpdateVersion { e_tag, version: None }) } else { PutMode::Create };
        match self.timed(self.s3.put_opts(&self.key(key)?, content.into(), mode.into())).await {
            Err(Failure::Request(Error::Precondition { .. } | Error::AlreadyExists { .. })) => Ok(None),
            written => Ok(Some(written?.e_tag.unwrap_or_default())),
        }
    }

    pub async fn delete(&self, key: &str) -> Result<()> {
        match self.timed(self.s3.delete(&self.key(key)?)).await {
            Err(Failure::Request(Error::NotFound { .. })) => Ok(()),
            deleted => deleted,
        }
    }

    /// Up to `limit` keys with a prefix, in order from `after`, and whether there are more.
    pub async fn list(&self, prefix: &str, after: Option<&str>, limit: usize) -> Result<(Vec<Listed>, bool)> {
        let (prefix, mut page_token) = (format!("{}{prefix}", self.prefix), None);
        loop {
            let offset = after.map(|key| format!("{}{key}", self.prefix));
            let options = PaginatedListOptions { offset, max_keys: Some(limit), page_token, ..Default::default() };
            let page = self.timed(self.s3.list_paginated(Some(&prefix), options)).await?;
            page_token = page.page_token;
            // A page may be empty before the last.
            if !page.result.objects.is_empty() || page_token.is_none() {
                let objects = page.result.objects.into_iter().map(|meta| self.listed(meta));
                return Ok((objects.collect(), page_token.is_some()));
            }
        }
    }

    pub async fn upload(&self, key: &str, path: &Path) -> Result<()> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        let part_bytes = PART_BYTES.max(size.div_ceil(MAX_PARTS));
        let next_part = || {
            let mut part = Vec::with_capacity(part_bytes.min(size) as usize);
            (&file).take(part_bytes).read_to_end(&mut part).map(|_| part)
        };
        if size <= part_bytes {
            return self.put(key, next_part()?).await;
        }
        let mut upload = self.timed(self.s3.put_multipart(&self.key(key)?)).await?;
        let parts = stream::iter(0..size.div_ceil(part_bytes));
        let parts = parts.map(|_| Ok(self.timed(upload.put_part(next_part()?.into()))));
        if let Err(failure) = parts.try_buffered(PARTS_AT_ONCE).try_collect::<()>().await {
            let _ = self.timed(upload.abort()).await;
            return Err(failure);
        }
        self.timed(upload.complete()).await.map(drop)
    }

    /// Returns whether the object is there.
    pub async fn download(&self, key: &str, path: &Path) -> Result<bool> {
        let Some((first, Listed { bytes: size, .. })) = self.get_range(key, Some(0..PART_BYTES)).await? else {
            return Ok(false);
        };
        let mut file = File::create(path)?;
        file.write_all(&first)?;
        let ranges = (1..size.div_ceil(PART_BYTES)).map(|part| part * PART_BYTES..size.min((part + 1) * PART_BYTES));
        let mut parts = stream::iter(ranges).map(|range| self.get_range(key, Some(range))).buffered(PARTS_AT_ONCE);
        while let Some(part) = parts.try_next().await? {
            let Some((bytes, _)) = part else { return Ok(false) };
            file.write_all(&bytes)?;
        }
        Ok(true)
    }

    async fn get_range(&self, key: &str, range: Option<Range<u64>>) -> Result<Option<(Bytes, Listed)>> {
        let (key, options) = (self.key(key)?, GetOptions::new().with_range(range));
        let read = self.timed(async {
            let answer = self.s3.get_opts(&key, options).await?;
            let listed = self.listed(answer.meta.clone());
            Ok((answer.bytes().await?, listed))
        });
        match read.await {
            Err(Failure::Request(Error::NotFound { .. })) => Ok(None),
            read => read.map(Some),
        }
    }

    async fn timed<T>(&self, request: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        Ok(tokio::time::timeout(self.timeout, request).await.map_err(|_| Failure::Timeout(self.timeout))??)
    }

    fn key(&self, key: &str) -> Result<Key> {
        Ok(Key::parse(format!("{}{key}", self.prefix)).map_err(Error::from)?)
    }

    fn listed(&self, meta: ObjectMeta) -> Listed {
        let key = meta.location.as_ref().strip_prefix(&self.prefix).unwrap_or_default().to_owned();
        Listed { key, bytes: meta.size, e_tag: meta.e_tag, modified: meta.last_modified.into() }
    }
}
