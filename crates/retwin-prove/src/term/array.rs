//! Arrays, as what was stored in them. The term 0 is an array of zeros of any width.

use std::sync::Arc;

use retwin_model::ir::Word;
use retwin_text::recurse;

use super::{BitOp, Function, Node, ONE, Term, Terms, ZERO};

/// Up to this width an array is compared word by word.
const WIDEST_LISTED: u32 = 16;
/// A read from a wider one looks past so many writes that may have hit its element. A comparison looks past more.
const DOUBTS_IN_READ: u32 = 3;
const DOUBTS_IN_COMPARISON: u32 = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Array {
    Table(Arc<[Word]>),
    /// An array with `width` words from `offset` on replaced.
    Store {
        array: Term,
        offset: Term,
        width: u32,
        value: Term,
    },
    /// The words of an array from an offset on.
    Rest {
        array: Term,
        offset: Term,
    },
}

impl Terms<'_> {
    pub(crate) fn table(&mut self, words: &Arc<[Word]>) -> Term {
        match words[..] {
            [only] => self.word(only),
            _ => self.intern(Node::Array(Array::Table(words.clone()))),
        }
    }

    /// Replaces `width` of the `whole` words. A value of one word is never an array.
    pub(crate) fn store(&mut self, array: Term, whole: u32, offset: Term, width: u32, value: Term) -> Term {
        if width == whole {
            value
        } else {
            self.intern(Node::Array(Array::Store { array, offset, width, value }))
        }
    }

    /// Reads `width` of the `whole` words.
    pub(crate) fn load(&mut self, array: Term, whole: u32, offset: Term, width: u32) -> Term {
        match width {
            _ if width == whole => array,
            1 if whole <= WIDEST_LISTED => self.element(array, offset, u32::MAX),
            1 => self.element(array, offset, DOUBTS_IN_READ),
            _ => self.intern(Node::Array(Array::Rest { array, offset })),
        }
    }

    fn element(&mut self, array: Term, index: Term, doubts: u32) -> Term {
        // Narrow arrays have no limit.
        let fewer = if doubts == u32::MAX { doubts } else { doubts.saturating_sub(1) };
        if let Some(&known) = self.elements.get(&(array, index, doubts)) {
            return known;
        }
        self.work.spend(1);
        let element = recurse(|| match self.node(array).clone() {
            Node::Constant(0) => ZERO,
            // Nothing is proved once the budget is spent.
            _ if self.work.check().is_none() => self.fresh(),
            Node::Ite([condition, then, otherwise]) if doubts > 0 => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.element(branch, index, fewer));
                self.ite(condition, then, otherwise)
            }
            Node::Array(Array::Rest { array, offset }) => {
                let index = self.add(offset, index);
                self.element(array, index, doubts)
            }
            Node::Array(Array::Store { array, offset, width, value }) if doubts > 0 => {
                let inner = self.sum([(index, 1), (offset, -1)]);
                let is_hit =
                    if width == 1 { self.equal(index, offset) } else { self.is_within(inner, width) };
                let new = if is_hit == ZERO { ZERO } else { self.load(value, width, inner, 1) };
                let left = if is_hit == ZERO { doubts } else { fewer };
                let old = if is_hit == ONE { ZERO } else { self.element(array, index, left) };
                self.ite(is_hit, new, old)
            }
            Node::Array(Array::Table(words))
                if self.value(index).is_some() || words.len() <= WIDEST_LISTED as usize =>
            {
                self.entry(&words, index)
            }
            _ => self.apply(Function::Element, [array, index]),
        });
        self.elements.insert((array, index, doubts), element);
        element
    }

    fn entry(&mut self, words: &[Word], index: Term) -> Term {
        if let Some(index) = self.value(index) {
            return words.get(index as usize).map_or(ZERO, |&word| self.word(word));
        }
        let mut entry = ZERO;
        for (position, &word) in words.iter().enumerate() {
            let position = self.constant(position as i32);
            let is_hit = self.equal(index, position);
            let word = self.word(word);
            entry = self.ite(is_hit, word, entry);
        }
        entry
    }

    pub(crate) fn is_within(&mut self, index: Term, length: u32) -> Term {
        let length = self.constant(length as i32);
        let is_negative = self.bits(BitOp::Less, index, ZERO);
        let is_short = self.bits(BitOp::Less, index, length);
        self.ite(is_negative, ZERO, is_short)
    }

    /// Terms that are equal only if the values are: the words of a narrow value, or else the value itself.
    pub(crate) fn words(&mut self, value: Term, width: u32) -> Vec<Term> {
        if width > WIDEST_LISTED {
            return vec![value];
        }
        let word = |position| {
            let position = self.constant(position as i32);
            self.load(value, width, position, 1)
        };
        (0..width).map(word).collect()
    }

    /// A boolean that can be true if the values differ. It has a free index, so it must not be negated.
    pub(crate) fn may_differ(&mut self, a: Term, b: Term, width: u32) -> Term {
        if a == b || width == 1 {
            return self.differ(a, b);
        }
        let index = self.fresh();
        let is_within = self.is_within(index, width);
        let [a, b] = [a, b].map(|array| self.element(array, index, DOUBTS_IN_COMPARISON));
        let differ = self.differ(a, b);
        self.and(is_within, differ)
    }
}
