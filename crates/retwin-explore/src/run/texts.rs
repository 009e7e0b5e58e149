//! Strings, each stored once so that one word stands for it.

use retwin_model::ir::{FIRST_FREE_TAG, TAG_SHIFT, Word};

use super::interner::Interner;
use super::meter::Meter;

const TAG: Word = FIRST_FREE_TAG;

pub(crate) struct Texts(Interner<Box<str>>);

impl Texts {
    /// The word 0, which a fresh variable holds, is the empty string.
    pub(crate) fn new() -> Self {
        let texts = Interner::default();
        texts.intern("".into(), |_| ());
        Self(texts)
    }

    pub(crate) fn word(&self, text: &str, meter: &Meter) -> Word {
        match self.0.intern(text.into(), |text| meter.hold(text.len())) {
            0 => 0,
            number => TAG << TAG_SHIFT | number as Word,
        }
    }

    pub(crate) fn get(&self, word: Word) -> &str {
        self.0.key(word as u32 as usize)
    }

    /// The string that a word of any type holds, unless it is empty.
    pub(crate) fn of_any(&self, word: Word) -> Option<&str> {
        (word >> TAG_SHIFT == TAG).then(|| self.get(word))
    }
}
