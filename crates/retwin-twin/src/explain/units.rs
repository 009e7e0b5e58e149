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

    /// Its tokens after its annotations, and up to the end of the name if it declares one.
    pub(super) fn head(&self) -> &[&str] {
        let mut tokens = &self.tokens[..];
        while let ["@", _, rest @ ..] = tokens {
            tokens = rest;
            let mut depth = 0;
            while let [token, rest @ ..] = tokens
                && (depth > 0 || *token == "(")
            {
                depth += i32::from(*token == "(") - i32::from(*token == ")");
                tokens = rest;
            }
        }
        let is_end = |token: &&str| ["=", "(", ";", ",", "{", "extends", "implements"].contains(token);
        tokens.iter().position(is_end).map_or(&[], |end| &tokens[..end])
    }

    /// What a header or a declaration goes by: its name, or its keyword if it has none.
    pub(super) fn name(&self) -> Option<&str> {
        self.head().last().copied()
    }

    /// The name that it declares, if it starts with a type or a keyword and then a name.
    pub(super) fn declared_name(&self) -> Option<&str> {
        match *self.head() {
            [first, .., before, name] | [first @ before, name]
                if retwin_parser::is_name(name)
                    && !["else", "return", "case", "default"].contains(&first)
                    && ![".", ":"].contains(&before) =>
            {
                Some(name)
            }
            _ => None,
        }
    }

    /// Each name that has brackets after it, with the number of parameters or arguments in those.
    pub(super) fn arities(&self) -> Vec<(&str, usize)> {
        let (mut found, mut open) = (Vec::new(), Vec::new());
        for pair in self.tokens.windows(2) {
            match *pair {
                [before, "(" | "[" | "{"] => open.push((before, 1)),
                [before, ")" | "]" | "}"] => {
                    let call = open.pop().filter(|(name, _)| retwin_parser::is_name(name));
                    found.extend(call.map(|(name, count)| (name, if before == "(" { 0 } else { count })));
                }
                [_, ","] => {
                    if let Some((_, count)) = open.last_mut() {
                        *count += 1;
                    }
                }
                _ => {}
            }
        }
        found
    }

    /// Whether it opens a block of declarations, which every class may have.
    pub(super) fn opens_declarations(&self) -> bool {
        matches!(self.tokens[..], ["statevars" | "knownrebecs", ..])
    }

    pub(super) fn opens_block(&self) -> bool {
        self.tokens.last() == Some(&"{")
    }

    pub(super) fn closes_block(&self) -> bool {
        self.tokens.last() == Some(&"}")
    }

    pub(super) fn is_brace(&self) -> bool {
        matches!(self.tokens[..], ["}"] | ["{"])
    }
}

pub(super) fn units(text: &str) -> Vec<Unit<'_>> {
    let mut units = Vec::new();
    let mut unit = Unit { tokens: Vec::new(), starts: Vec::new() };
    let mut depth = 0usize;
    for span in retwin_parser::tokens(text) {
        let token = &text[span.range()];
        // Braces after `=`, or within brackets, hold the elements of an array.
        let is_nested = depth > 0 || token == "{" && unit.tokens.last() == Some(&"=");
        match token {
            "(" | "[" => depth += 1,
            "{" if is_nested => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        unit.tokens.push(token);
        unit.starts.push(span.start());
        if !is_nested && matches!(token, ";" | "{" | "}") {
            units.push(std::mem::replace(&mut unit, Unit { tokens: Vec::new(), starts: Vec::new() }));
        }
    }
    units
}
