//! Strings, each stored once so that one word stands for it.

use retwin_model::ir::Word;

use super::{Interner, Meter};

pub(crate) struct Texts(Interner<Box<str>>);

impl Texts {
    /// The word 0, which a fresh variable holds, is the empty string.
    pub(crate) fn new() -> Self {
        let texts = Interner::default();
        texts.intern("".into(), |_| ());
        Self(texts)
    }

    pub(crate) fn word(&self, text: &str, meter: &Meter) -> Word {
        self.0.intern(text.into(), |text| meter.hold(text.len())) as Word
    }

    pub(crate) fn get(&self, word: Word) -> &str {
        self.0.key(word as usize)
    }
}
