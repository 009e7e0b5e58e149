//! The options of choices, as they are written.

/// For each `?(…)` of a statement, in the order in which they start, the text of each option.
pub(super) fn options(statement: &str) -> Vec<Vec<&str>> {
    let tokens: Vec<_> = retwin_parser::tokens(statement).into_iter().collect();
    let text = |position: usize| &statement[tokens[position].range()];
    let mut choices: Vec<Vec<&str>> = Vec::new();
    // For each open bracket: the choice that it belongs to, and where its present option starts.
    let mut open: Vec<Option<(usize, usize)>> = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        let word = text(position);
        if let ("," | ")", Some(Some((choice, start)))) = (word, open.last_mut()) {
            choices[*choice].push(statement[*start..token.start()].trim());
            *start = token.end();
        }
        match word {
            "(" | "[" | "{" => {
                // After an operand, a question mark is that of `a ? b : c`.
                let is_operand = |word: &str| {
                    word.ends_with(|c: char| c.is_alphanumeric() || "_)]'\"".contains(c)) && word != "return"
                };
                let is_choice = word == "("
                    && position > 0
                    && text(position - 1) == "?"
                    && (position == 1 || !is_operand(text(position - 2)));
                open.push(is_choice.then_some((choices.len(), token.end())));
                choices.extend(is_choice.then(Vec::new));
            }
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    choices
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_are_cut_at_their_own_commas_only() {
        assert_eq!(
            super::options("x = a ? (1) : ?(f(1, 2), ?(3, N + 1));"),
            [["f(1, 2)", "?(3, N + 1)"], ["3", "N + 1"]]
        );
    }
}
