//! Generates the messages and stubs with protox, so that the build needs no protoc.

use std::{env, error::Error, fs, path::PathBuf};

use tonic_prost_build::Builder;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=xpaccel");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true).include_imports(true).open_file("xpaccel/v1/xpaccel.proto")?;
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    let growing =
        ["Strategy", "Content", "TableFormat", "Value.kind", "Bindings.default_namespace", "PutDocumentRequest.part"];
    let mark = |builder: Builder, name| builder.enum_attribute(format!(".xpaccel.v1.{name}"), "#[non_exhaustive]");
    growing
        .into_iter()
        .fold(tonic_prost_build::configure(), mark)
        .build_transport(false)
        .bytes(".xpaccel.v1.PutDocumentRequest.chunk")
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
