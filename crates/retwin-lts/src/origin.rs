//! What is known of a system that was read from another tool's file.

use std::collections::BTreeSet;

/// The kind of file that a system was read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// An Aldebaran file. It does not say whether arguments were observed.
    Aut,
    /// An Afra export.
    Export,
    /// A stored twin that was made from one of the others.
    Stored,
}

/// What a file told besides its transitions. The names on those are in lower case.
#[derive(Clone, Debug)]
pub struct Imported {
    /// The kind of file.
    pub kind: FileKind,
    /// The actions whose arguments the file does not settle.
    pub uncertain: BTreeSet<String>,
    /// The rebecs, as the file spells them.
    pub rebecs: BTreeSet<String>,
    /// Rebecs in lower case, each with a class that declares one of its variables.
    pub classes: BTreeSet<(String, String)>,
}

impl Imported {
    /// Knows nothing but the kind.
    pub fn new(kind: FileKind) -> Self {
        Self { kind, uncertain: BTreeSet::new(), rebecs: BTreeSet::new(), classes: BTreeSet::new() }
    }
}
