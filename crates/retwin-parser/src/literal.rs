//! The values of literals.

use retwin_ast::Literal;

pub(crate) fn number(text: &str) -> Option<Literal> {
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        // A leading zero means octal, as in the Java and C++ that the official tools go through.
        let radix = if text.starts_with('0') { 8 } else { 10 };
        return i32::from_str_radix(text, radix).ok().map(Literal::Int);
    }
    match text.strip_suffix(['f', 'F']) {
        Some(digits) => digits.parse().ok().filter(|value: &f32| value.is_finite()).map(Literal::Float),
        None => {
            let digits = text.strip_suffix(['d', 'D']).unwrap_or(text);
            digits.parse().ok().filter(|value: &f64| value.is_finite()).map(Literal::Double)
        }
    }
}

pub(crate) fn quotation(text: &str) -> Option<Literal> {
    let content = unescape(&text[1..text.len() - 1])?;
    if text.starts_with('"') {
        Some(Literal::String(content))
    } else {
        content.parse().ok().map(Literal::Char)
    }
}

fn unescape(mut rest: &str) -> Option<String> {
    let mut content = String::new();
    while let Some((plain, escaped)) = rest.split_once('\\') {
        content.push_str(plain);
        let code = |digits: &str, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
        let (c, length) = match escaped.chars().next()? {
            'b' => ('\u{8}', 1),
            't' => ('\t', 1),
            'n' => ('\n', 1),
            'f' => ('\u{c}', 1),
            'r' => ('\r', 1),
            c @ ('"' | '\'' | '\\') => (c, 1),
            'u' => (code(escaped.get(1..5)?, 16)?, 5),
            first @ '0'..='7' => {
                let most = if first <= '3' { 3 } else { 2 };
                let length =
                    escaped.bytes().take(most).take_while(|byte| (b'0'..=b'7').contains(byte)).count();
                (code(&escaped[..length], 8)?, length)
            }
            _ => return None,
        };
        content.push(c);
        rest = &escaped[length..];
    }
    Some(content + rest)
}
