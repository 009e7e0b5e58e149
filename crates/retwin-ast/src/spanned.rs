//! Nodes with their place in the text.

use std::fmt;
use std::ops::{Deref, DerefMut};

use compact_str::CompactString;
use retwin_text::{Span, recurse};

/// A node and where it stands. Equality ignores the place.
pub struct Spanned<T> {
    /// The node.
    pub node: T,
    /// Its text, with any parentheses around it and annotations before it.
    pub span: Span,
}

impl<T> Spanned<T> {
    /// Places `node` at `span`.
    pub fn new(node: T, span: Span) -> Self {
        Self { node, span }
    }
}

impl<T> Deref for Spanned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.node
    }
}

impl<T> DerefMut for Spanned<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.node
    }
}

// Every cycle in the tree's types passes through `Spanned`, so guarding the stack here guards it for all.
impl<T: Clone> Clone for Spanned<T> {
    fn clone(&self) -> Self {
        Self { node: recurse(|| self.node.clone()), span: self.span }
    }
}

impl<T: PartialEq> PartialEq for Spanned<T> {
    fn eq(&self, other: &Self) -> bool {
        recurse(|| self.node == other.node)
    }
}

impl<T: fmt::Debug> fmt::Debug for Spanned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        recurse(|| self.node.fmt(f))
    }
}

impl<T: fmt::Display> fmt::Display for Spanned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        recurse(|| self.node.fmt(f))
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize> serde::Serialize for Spanned<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        recurse(|| (&self.node, self.span).serialize(serializer))
    }
}

#[cfg(feature = "serde")]
impl<'de, T: serde::Deserialize<'de>> serde::Deserialize<'de> for Spanned<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        recurse(|| <(T, Span)>::deserialize(deserializer)).map(|(node, span)| Self { node, span })
    }
}

/// An identifier.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Name(CompactString);

impl Name {
    /// The identifier as written.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Name {
    #[inline]
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
