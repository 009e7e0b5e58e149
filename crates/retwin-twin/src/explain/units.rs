//! Cuts a source into declarations, statements and headers, whatever its layout and comments.

use retwin_text::Span;

/// The text up to a `;` or a brace.
#[derive(Clone)]
pub(super) struct Unit<'s> {
    pub(super) tokens: Vec<&'s str>,
    /// Where each token starts.
    pub(super) starts: Vec<usize>,
}

impl Unit<'_> {
    pub(super) fn span(&self, token: usize) -> Span {
        let token = token.min(self.tokens.len() - 1);
        Span::new(self.starts[token], self.starts[token] + self.tokens[token].len())
    }

    pub(super) fn is_brace(&self) -> bool {
        matches!(self.tokens[..], ["}"] | ["{"])
    }
}

pub(super) fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

/// The length of what `rest` starts with, and whether that is a token.
fn piece(rest: &str, first: char) -> (usize, bool) {
    let up_to = |end: Option<usize>| end.unwrap_or(rest.len());
    if rest.starts_with("//") {
        return (up_to(rest.find(['\n', '\r'])), false);
    }
    if let Some(comment) = rest.strip_prefix("/*") {
        return (up_to(comment.find("*/").map(|end| end + "/**/".len())), false);
    }
    if first == '"' || first == '\'' {
        let mut is_escaped = true;
        let end = rest.find(|c| {
            let closes = !is_escaped && c == first;
            is_escaped = !is_escaped && c == '\\';
            closes
        });
        return (up_to(end.map(|end| end + 1)), true);
    }
    if is_word(first) {
        (up_to(rest.find(|c| !is_word(c))), true)
    } else {
        (first.len_utf8(), !retwin_text::is_blank(first))
    }
}

pub(super) fn units(text: &str) -> Vec<Unit<'_>> {
    let mut units = Vec::new();
    let mut unit = Unit { tokens: Vec::new(), starts: Vec::new() };
    let mut depth = 0usize;
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let (length, is_token) = piece(&text[start..], first);
        let token = &text[start..start + length];
        if is_token {
            // Braces after `=`, or within brackets, hold the elements of an array.
            let is_nested = depth > 0 || token == "{" && unit.tokens.last() == Some(&"=");
            match token {
                "(" | "[" => depth += 1,
                "{" if is_nested => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
            unit.tokens.push(token);
            unit.starts.push(start);
            if !is_nested && matches!(token, ";" | "{" | "}") {
                units.push(std::mem::replace(&mut unit, Unit { tokens: Vec::new(), starts: Vec::new() }));
            }
        }
        start += length;
    }
    units
}
