//! The documents of a call that reads many.

use xpaccel_proto::v1::{DocumentFailure, DocumentRef};

use super::{Reading, convert};
use crate::catalog::Catalog;
use crate::fault::{Fault, Reason, Result};
use crate::workers::Job;

const PAGE_SIZE: usize = 1000;
const LOOK_AHEAD: usize = 16;

pub(super) enum Members {
    /// In this order.
    Named(Vec<DocumentRef>),
    /// In name order.
    Prefix(String),
}

pub(super) struct Collection<'a> {
    pub catalog: &'a Catalog,
    pub job: &'a Job,
    pub max_memory: u64,
}

impl Collection<'_> {
    /// Opens one document after another, until `each` fails. Returns how many there were.
    pub fn for_each(
        &self,
        members: &Members,
        mut each: impl FnMut(&str, Result<Reading>) -> Result<()>,
    ) -> Result<u64> {
        let mut count = 0;
        let mut each = |name: &str, opened| {
            count += 1;
            each(name, opened)
        };
        match members {
            Members::Named(named) => {
                self.looking_ahead(named, |one| &one.name).try_for_each(|one| each(&one.name, self.open(one)))?;
            }
            Members::Prefix(prefix) => self.for_each_under(prefix, each)?,
        }
        Ok(count)
    }

    fn for_each_under(&self, prefix: &str, mut each: impl FnMut(&str, Result<Reading>) -> Result<()>) -> Result<()> {
        let mut damaged = self.catalog.list_damaged(prefix).into_iter().peekable();
        let mut after = String::new();
        loop {
            let page = self.job.wait_for_store(|| self.catalog.list(prefix, &after, PAGE_SIZE))?;
            for entry in self.looking_ahead(&page, |entry| &entry.name) {
                while let Some((name, fault)) = damaged.next_if(|(name, _)| *name <= entry.name) {
                    // It may have been put again since.
                    if name != entry.name {
                        each(&name, Err(fault))?;
                    }
                }
                match self.open(&entry.name.as_str().into()) {
                    // It was deleted since it was listed.
                    Err(fault) if fault.reason == Reason::DOCUMENT_NOT_FOUND => {}
                    opened => each(&entry.name, opened)?,
                }
            }
            let Some(last) = page.get(PAGE_SIZE - 1) else { break };
            after.clone_from(&last.name);
        }
        damaged.try_for_each(|(name, fault)| each(&name, Err(fault)))
    }

    /// Goes through documents, and tells the catalog of the next few, so that their waits for a bucket overlap.
    fn looking_ahead<'d, T>(&'d self, all: &'d [T], name: fn(&T) -> &String) -> impl Iterator<Item = &'d T> {
        let mut ahead = all.iter().skip(1).map(move |next| self.catalog.anticipate(name(next)));
        ahead.nth(LOOK_AHEAD);
        all.iter().inspect(move |_| ahead.next().unwrap_or_default())
    }

    fn open(&self, document: &DocumentRef) -> Result<Reading> {
        self.job.check()?;
        let revision = self.catalog.open(&document.name, document.revision, self.job)?;
        Ok(Reading::new(revision, self.max_memory, self.job.cancel.clone()))
    }

    /// The report of a bad document. It is the call's failure instead without `keep_going`, or if the next document
    /// would fail alike.
    pub fn excuse(&self, name: &str, fault: Fault, keep_going: bool) -> Result<DocumentFailure> {
        self.job.check()?;
        let is_named = [Reason::DOCUMENT_NOT_FOUND, Reason::STALE_REVISION].contains(&fault.reason);
        let name_it = |fault: Fault| Fault::new(fault.reason, format!("{}: {}", name.escape_debug(), fault.message));
        let fault = if is_named || name.is_empty() { fault } else { name_it(fault) };
        if !keep_going
            || [Reason::CANCELLED, Reason::STORAGE_FAILED, Reason::INVALID_NAME, Reason::INVALID_FIELD]
                .contains(&fault.reason)
        {
            return Err(fault);
        }
        Ok(convert::failure(name.to_owned(), fault))
    }
}
