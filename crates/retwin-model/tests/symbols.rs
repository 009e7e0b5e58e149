//! Questions about names and types.

use retwin_fixtures::model;
use retwin_model::DeclarationKind::*;

const TEXT: &str = "
    featurevar LOUD; env int N = 2, M = N + 1;
    interface Sink { msgsrv put(int n); }
    reactiveclass Base(2) { statevars { int n; } msgsrv put(int n) { self.n = (n); } msgsrv put(boolean b) {} }
    reactiveclass Tank extends Base implements Sink(2) {
      knownrebecs { Sink next; }
      Tank(int m) { n = m; { short n = 1; n++; } next.put(M); put(true); }
      @feature(LOUD) @priority(N) msgsrv put(int k) { int[2] v = {n, k}; ((Tank) sender).put(v[0] / 2); }
    }
    main { Tank first(first):(M); }";

fn at(marked: &str) -> usize {
    TEXT.find(&marked.replace('^', "")).unwrap() + marked.find('^').unwrap()
}

#[test]
fn a_name_refers_to_the_declaration_that_is_in_scope() {
    let symbols = model(TEXT).symbols();
    for (usage, declaration, kind) in [
        ("self.^n", "statevars { int ^n", StateVariable),
        ("= (^n)", "put(int ^n) {", Parameter),
        ("^n = m", "statevars { int ^n", StateVariable),
        ("^n++", "short ^n", Local),
        ("next.^put", "Sink { msgsrv ^put", Server),
        ("^put(true", "^put(boolean", Server),
        ("^next.put", "Sink ^next", KnownRebec),
        ("= ^N + 1", "int ^N", Constant),
        ("priority(^N", "int ^N", Constant),
        ("feature(^LOUD", "featurevar ^LOUD", Feature),
        ("^Tank(int", "reactiveclass ^Tank", Class),
        ("((^Tank)", "reactiveclass ^Tank", Class),
        ("(^first)", "Tank ^first", Rebec),
    ] {
        let found = symbols.declaration_at(at(usage)).unwrap();
        assert_eq!((found.span.start(), found.kind), (at(declaration), kind), "{usage}");
        assert!(symbols.references(found).iter().any(|span| span.start() == at(usage)), "{usage}");
    }
    assert_eq!(symbols.declaration_at(at("^sender")), None);
}

#[test]
fn overriding_servers_occur_together_and_overloads_apart() {
    let symbols = model(TEXT).symbols();
    let count = |place| symbols.occurrences(symbols.declaration_at(at(place)).unwrap()).len();
    assert_eq!((count("next.^put"), count("^put(true")), (5, 2));
}

#[test]
fn the_innermost_expression_gives_the_type() {
    let symbols = model(TEXT).symbols();
    for (place, ty) in [
        ("^n++", "short"),
        ("^{n, k}", "int[2]"),
        ("^v[0]", "int[2]"),
        ("^/ 2", "int"),
        ("^sender", "ReactiveClass"),
        ("(^(Tank)", "Tank"),
    ] {
        assert_eq!(symbols.type_at(at(place)).unwrap().to_string(), ty, "{place}");
    }
    assert_eq!(symbols.type_at(at("^knownrebecs")), None);
}
