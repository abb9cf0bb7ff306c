//! Structures as sections of a file.

use bytemuck::{Pod, cast_slice};

use super::file::{FileReader, FormatError};
use super::memory::Section;

/// Named byte arrays on their way to a file.
pub(crate) type Sections<'a> = Vec<(String, &'a [u8])>;

/// A structure whose arrays are sections of a file, named by their path of fields from `name`.
pub(crate) trait Stored: Sized {
    fn store<'a>(&'a self, name: &str, sections: &mut Sections<'a>);
    fn restore(name: &str, file: &FileReader) -> Result<Self, FormatError>;
}

impl<T: Pod> Stored for Section<T> {
    fn store<'a>(&'a self, name: &str, sections: &mut Sections<'a>) {
        sections.push((name.to_owned(), cast_slice(self)));
    }

    fn restore(name: &str, file: &FileReader) -> Result<Self, FormatError> {
        file.section(name)
    }
}

/// Declares a struct that is [`Stored`] field by field. The fields' names are part of the file format, and each is
/// required: a new section needs a structure of its own, read with [`FileReader::optional`].
macro_rules! stored {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])* $vis struct $name { $($(#[$field_meta])* $field_vis $field: $type,)* }

        impl $crate::document::Stored for $name {
            fn store<'a>(&'a self, name: &str, sections: &mut $crate::document::Sections<'a>) {
                $($crate::document::Stored::store(&self.$field, &[name, stringify!($field)].join("."), sections);)*
            }

            fn restore(name: &str, file: &$crate::document::FileReader) -> Result<Self, $crate::document::FormatError> {
                Ok($name {
                    $($field: $crate::document::Stored::restore(&[name, stringify!($field)].join("."), file)?,)*
                })
            }
        }
    };
}
pub(crate) use stored;
