//! The tokens. They carry no text: the parser reads it back by position.

use logos::{FilterResult, Logos};
use retwin_ast::BinaryOp as Op;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
pub(crate) enum Token {
    #[token("//", line_comment)]
    #[token("/*", block_comment)]
    UnclosedComment,

    #[regex(r"[a-zA-Z_$[^\x00-\x7f\s\u{feff}\u{200b}]][a-zA-Z0-9_$[^\x00-\x7f\s\u{feff}\u{200b}]]*")]
    Identifier,
    /// Takes trailing letters too, so that `0x1F` and `5L` are refused as a whole.
    #[regex(r"([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-][0-9]+)?[a-zA-Z0-9_]*")]
    Number,
    #[regex(r#""([^"\\\r\n]|\\[^\r\n])*""#)]
    #[regex(r"'([^'\\\r\n]|\\[^\r\n])*'")]
    Quotation,
    /// `(int)` and its like. One token, since a sign after it is no subtraction.
    #[regex(r"\([ \t]*(byte|short|int|float|double)[ \t]*\)")]
    NumericCast,
    #[regex(r"ArrayList[ \t]*<[ \t]*[a-zA-Z_$][a-zA-Z0-9_$]*[ \t]*>")]
    List,
    #[regex(r"@[ \t]*[a-zA-Z_$][a-zA-Z0-9_$]*")]
    Annotation,
    #[regex(r"@[ \t]*[a-zA-Z_$][a-zA-Z0-9_$]*[ \t]*\(")]
    AnnotationOpen,

    #[token("abstract")]
    Abstract,
    #[token("break")]
    Break,
    #[token("case")]
    Case,
    #[token("continue")]
    Continue,
    #[token("default")]
    Default,
    #[token("else")]
    Else,
    #[token("env")]
    Env,
    #[token("extends")]
    Extends,
    #[token("false")]
    False,
    #[token("featurevar")]
    FeatureVar,
    #[token("for")]
    For,
    #[token("if")]
    If,
    #[token("implements")]
    Implements,
    #[token("instanceof")]
    InstanceOf,
    #[token("interface")]
    Interface,
    #[token("knownrebecs")]
    KnownRebecs,
    #[token("main")]
    Main,
    #[token("msgsrv")]
    MsgSrv,
    #[token("new")]
    New,
    #[token("null")]
    Null,
    #[token("reactiveclass")]
    ReactiveClass,
    #[token("return")]
    Return,
    #[token("self")]
    SelfRef,
    #[token("statevars")]
    StateVars,
    #[token("switch")]
    Switch,
    #[token("true")]
    True,
    #[token("while")]
    While,
    #[token("after")]
    After,
    #[token("deadline")]
    Deadline,

    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(";")]
    Semicolon,
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token(":")]
    Colon,
    #[token("?")]
    Question,
    /// A `?` where an operand is due.
    Choice,
    #[token("=")]
    Assign,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("!")]
    Not,
    #[token("~")]
    Complement,
    #[token("++")]
    Increment,
    #[token("--")]
    Decrement,

    #[token("*", |_| Op::Multiply)]
    #[token("/", |_| Op::Divide)]
    #[token("%", |_| Op::Remainder)]
    #[token("<<", |_| Op::ShiftLeft)]
    #[token(">>", |_| Op::ShiftRight)]
    #[token("<", |_| Op::Less)]
    #[token("<=", |_| Op::LessEqual)]
    #[token(">", |_| Op::Greater)]
    #[token(">=", |_| Op::GreaterEqual)]
    #[token("==", |_| Op::Equal)]
    #[token("!=", |_| Op::NotEqual)]
    #[token("&", |_| Op::BitAnd)]
    #[token("^", |_| Op::BitXor)]
    #[token("|", |_| Op::BitOr)]
    #[token("&&", |_| Op::And)]
    #[token("||", |_| Op::Or)]
    Infix(Op),
    #[token("+=", |_| Op::Add)]
    #[token("-=", |_| Op::Subtract)]
    #[token("*=", |_| Op::Multiply)]
    #[token("/=", |_| Op::Divide)]
    #[token("%=", |_| Op::Remainder)]
    #[token("&=", |_| Op::BitAnd)]
    #[token("|=", |_| Op::BitOr)]
    #[token("^=", |_| Op::BitXor)]
    #[token("<<=", |_| Op::ShiftLeft)]
    #[token(">>=", |_| Op::ShiftRight)]
    Compound(Op),
}

impl Token {
    pub(crate) fn ends_operand(self) -> bool {
        use Token::*;
        matches!(
            self,
            Identifier
                | Number
                | Quotation
                | True
                | False
                | Null
                | SelfRef
                | Close
                | CloseBracket
                | Increment
                | Decrement
        )
    }
}

fn line_comment(lexer: &mut logos::Lexer<'_, Token>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    lexer.bump(memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()));
    FilterResult::Skip
}

fn block_comment(lexer: &mut logos::Lexer<'_, Token>) -> FilterResult<(), ()> {
    let rest = lexer.remainder();
    let end = rest.find("*/");
    lexer.bump(end.map_or(rest.len(), |at| at + 2));
    if end.is_some() { FilterResult::Skip } else { FilterResult::Emit(()) }
}

/// The tokens of a text, without its blanks and comments. One that may hold blanks, such as `( int )`, is given in parts.
pub fn tokens(text: &str) -> Vec<retwin_text::Span> {
    let mut spans = Vec::new();
    for (token, range) in Token::lexer(text).spanned() {
        if !matches!(token, Ok(Token::NumericCast | Token::List | Token::Annotation | Token::AnnotationOpen))
        {
            spans.push(retwin_text::Span::new(range.start, range.end));
            continue;
        }
        let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte);
        let mut start = range.start;
        for part in text[range].as_bytes().chunk_by(|a, b| is_letter(a) && is_letter(b)) {
            if !part[0].is_ascii_whitespace() {
                spans.push(retwin_text::Span::new(start, start + part.len()));
            }
            start += part.len();
        }
    }
    spans
}

/// Whether a token is a name, and no keyword.
pub fn is_name(token: &str) -> bool {
    Token::lexer(token).next() == Some(Ok(Token::Identifier))
}
