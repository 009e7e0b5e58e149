//! Edits of a source by span.

use crate::{Source, Span};

/// New text for some bytes of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextEdit {
    /// The bytes that go. It is empty for an insertion.
    pub span: Span,
    /// What takes their place.
    pub text: String,
}

impl TextEdit {
    /// Puts `text` in place of `span`.
    pub fn replace(span: Span, text: impl Into<String>) -> Self {
        Self { span, text: text.into() }
    }

    /// Puts `text` before the byte at `offset`.
    pub fn insert(offset: usize, text: impl Into<String>) -> Self {
        Self::replace(Span::new(offset, offset), text)
    }

    /// Removes `span`.
    pub fn delete(span: Span) -> Self {
        Self::replace(span, "")
    }
}

/// Why edits cannot be applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// Two edits replace the same byte, or one inserts within what the other replaces.
    #[error("the edits of bytes {:?} and {:?} overlap", .0.range(), .1.range())]
    Overlap(Span, Span),
    /// A span is not within the text, or cuts a character in two.
    #[error("the bytes {:?} are no part of this text", .0.range())]
    Misplaced(Span),
}

impl Source {
    /// The text with the edits made. All else stays as it was given, comments and line ends too.
    ///
    /// Each span counts in the text before any edit. Insertions at one place keep their order.
    ///
    /// ```
    /// use retwin::text::{Source, Span, TextEdit};
    ///
    /// let source = Source::new("delay(5); // seconds\r\n");
    /// let edits = [TextEdit::replace(Span::new(6, 7), "10"), TextEdit::insert(0, "if (slow) ")];
    /// assert_eq!(source.apply(edits).unwrap(), "if (slow) delay(10); // seconds\r\n");
    /// ```
    pub fn apply(&self, edits: impl IntoIterator<Item = TextEdit>) -> Result<String, EditError> {
        let mut edits: Vec<TextEdit> = edits.into_iter().collect();
        edits.sort_by_key(|edit| edit.span);
        let written = self.as_written();
        let mut edited = String::with_capacity(written.len());
        let mut last = Span::default();
        for TextEdit { span, text } in edits {
            if written.get(span.range()).is_none() {
                return Err(EditError::Misplaced(span));
            }
            if span.start() < last.end() {
                return Err(EditError::Overlap(last, span));
            }
            edited.extend([&written[last.end()..span.start()], &text]);
            last = span;
        }
        Ok(edited + &written[last.end()..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_end_is_kept() {
        let edits =
            [TextEdit::insert(2, "1"), TextEdit::replace(Span::new(2, 3), "B"), TextEdit::insert(2, "2")];
        assert_eq!(Source::new("a\rb\r\nc\n").apply(edits).unwrap(), "a\r12B\r\nc\n");
    }

    #[test]
    fn edits_that_overlap_or_miss_the_text_are_refused() {
        let source = Source::new("abcé");
        let (wide, inner) = (Span::new(0, 3), Span::new(1, 1));
        assert_eq!(source.apply([inner, wide].map(TextEdit::delete)), Err(EditError::Overlap(wide, inner)));
        for span in [Span::new(3, 4), Span::new(5, 6), Span::new(2, 1)] {
            assert_eq!(source.apply([TextEdit::delete(span)]), Err(EditError::Misplaced(span)));
        }
    }
}
