//! Text to tree, and back.

use retwin_fixtures::alone;
use retwin_parser::{SyntaxErrorKind, parse};

#[test]
fn printing_keeps_grouping() {
    let text = alone(
        "A() { x = (a = b) - (c - -(-d)) * (T)(?(1, 2)) + (e ? f : g)[0]; if (a) { if (b) c(); } else for (;;) d(); }",
    );
    let tree = parse(&text).unwrap();
    assert_eq!(parse(&tree.to_string()).unwrap(), tree);
    assert_ne!(parse(&text.replace("(c - -(-d))", "c - -(-d)")).unwrap(), tree);
}

#[test]
fn each_error_has_its_place() {
    let text = alone("msgsrv m() { x = ; }\nmsgsrv n() { y = 1 +; }");
    let errors = parse(&text).unwrap_err();
    let places: Vec<&str> = errors.iter().map(|error| &text[error.span().start()..][..3]).collect();
    assert_eq!(places, ["; }", "; }"]);
    assert!(errors.to_string().contains("2:21"), "{errors}");
}

#[test]
fn too_long_a_text_is_refused_unread() {
    let errors = parse(&" ".repeat(17 << 20)).unwrap_err();
    assert!(errors.iter().all(|error| matches!(error.kind(), SyntaxErrorKind::TooLarge)));
}
