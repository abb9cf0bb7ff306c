//! `GetDocument`, `ListDocuments` and `DeleteDocument`.

use xpaccel_proto::v1 as wire;

use super::convert;
use crate::catalog::Catalog;
use crate::fault::{Fault, Reason, Result};

/// The default too. With the longest names such a page is about 1 MiB.
const MAX_PAGE_SIZE: usize = 1000;
/// Keeps the first page within the message limit, however much is damaged.
const MAX_FAILURES: usize = 100;

pub fn get(catalog: &Catalog, request: &wire::GetDocumentRequest) -> Result<wire::GetDocumentResponse> {
    Ok(wire::GetDocumentResponse { document: Some(convert::document(catalog.describe(&request.name)?)) })
}

pub fn list(catalog: &Catalog, request: &wire::ListDocumentsRequest) -> Result<wire::ListDocumentsResponse> {
    let size = match usize::try_from(request.page_size) {
        Ok(0) => MAX_PAGE_SIZE,
        Ok(size) => size.min(MAX_PAGE_SIZE),
        Err(_) => return Err(Fault::new(Reason::INVALID_FIELD, "page_size is negative; give 0 for the default")),
    };
    // A token is the last name of its page, so it stays valid whatever is put or deleted meanwhile.
    if !request.page_token.is_empty() && !request.page_token.starts_with(&request.prefix) {
        return Err(Fault::new(Reason::INVALID_FIELD, "page_token is of another prefix; start again without it"));
    }
    let mut entries = catalog.list(&request.prefix, &request.page_token, size + 1)?;
    let next_page_token = if entries.len() > size { entries[size - 1].name.clone() } else { String::new() };
    entries.truncate(size);
    let damaged = if request.page_token.is_empty() { catalog.list_damaged(&request.prefix) } else { Vec::new() };
    Ok(wire::ListDocumentsResponse {
        documents: entries.into_iter().map(convert::document).collect(),
        next_page_token,
        failures: damaged.into_iter().take(MAX_FAILURES).map(|(name, fault)| convert::failure(name, fault)).collect(),
    })
}

pub fn delete(catalog: &Catalog, request: &wire::DeleteDocumentRequest) -> Result<wire::DeleteDocumentResponse> {
    let (name, revision) = convert::target(&request.document);
    catalog.delete(name, revision)?;
    Ok(wire::DeleteDocumentResponse {})
}
