//! Edits that change the slice but not what any server does, and edits that only look so.

use retwin_twin::{Change, Check, DecidedBy, Twin, Verdict};

use crate::{alone, model, observe};

fn unit(body: &str) -> String {
    alone(&format!(
        "statevars {{ int x, y; int[2] k; int[40] wide; boolean b; double r; Timer t; }}
         A() {{ self.feed(); }}
         msgsrv feed() {{
           self.out(x + y + k[0] + k[1] + wide[x] + (b ? 1 : 0) + (int) r + getTimerValue(t));
           x = ?(0, 1); self.work(?(0, 5), ?(0, 1)) after(1); self.feed() after(9);
         }}
         msgsrv work(int p, int q) {{ {body} }}"
    ))
}

fn statically(old: &str, new: &str) -> Verdict {
    Check::new(&observe("out").with_arguments(true)).static_only(true).run(&model(old), &model(new)).unwrap()
}

fn is_proved(old: &str, new: &str) -> bool {
    let [forth, back] =
        [[old, new], [new, old]].map(|[old, new]| statically(&unit(old), &unit(new)).is_equivalent());
    assert_eq!(forth, back, "{old} / {new}");
    forth
}

#[test]
fn harmless_edits_are_proved() {
    for (old, new) in [
        ("y = (p + q) * (p - q);", "y = p * p - q * q;"),
        (
            "g(); y = f(2) + p; } void g() { b = true; } int f(int n) { if (n > 1) return f(n - 1); return 1;",
            "b = true; y = p + f(2); } int f(int n) { if (n > 1) return f(n - 1); return 1;",
        ),
        ("if (b) y = 1; else assertion(p < 9);", "boolean c = b; if (c) y = 1; if (!c) assertion(p < 9);"),
        ("y = p * 4;", "y = p << 2;"),
        ("b = p % 2 == 0;", "b = (p & 1) == 0;"),
        ("if (q != 0 && p / q > 1) y = 1;", "if (q != 0) { int n = p / q; if (n >= 2) y = 1; }"),
        ("if (p == q) y = x / p;", "if (q == p) y = x / q;"),
        ("y = p > q ? p : q;", "y = p; if (q > y) y = q;"),
        ("r = r * p + 1.5;", "r = 1.5 + p * r;"),
        ("wide[0] = p; wide[7] = q;", "wide[7] = q; wide[0] = p;"),
        ("x = ?(0, 1); y = ?(0, 1) + 1;", "y = ?(1, 2); x = 1 - ?(0, 1);"),
        (
            "if (b) x = ?(0, 1); else y = ?(0, 1); delay(1);",
            "if (!b) y = ?(1, 0); else x = ?(1, 0); delay(1);",
        ),
        (
            "if (b) { delay(1); self.out(1); } else { delay(2); self.out(1); }",
            "delay(b ? 1 : 2); self.out(1);",
        ),
        (
            "for (int i = 0; i < p; i++) { int d = i * 2; self.out(d); }",
            "int n = 0; while (p > n) { self.out(n + n); n += 1; }",
        ),
        (
            "for (int i = 0; i < 40; i++) if (wide[i] == p) { y = i; return; } x = 1;",
            "for (int j = 0; j <= 39; j++) { if (p != wide[j]) continue; y = j; return; } x = 1;",
        ),
        (
            "y = f(p); } int f(int n) { if (n < 1) return 0; return n + f(n - 1);",
            "y = g(p); } int g(int m) { if (m <= 0) return 0; return g(m - 1) + m;",
        ),
    ] {
        assert!(is_proved(old, new), "{old} / {new}");
    }
}

#[test]
fn near_misses_are_not() {
    for (old, new) in [
        ("if (q != 0 && p / q > 1) y = 1;", "if (p / q > 1 && q != 0) y = 1;"),
        ("if (p < 2 && k[p] > 0) y = 1;", "if (k[p] > 0 && p < 2) y = 1;"),
        ("if (p > q) y = p; assertion(p < 9);", "if (q < p) y = p; assertion(p < 4);"),
        ("b = p + 1 > q;", "b = p >= q;"),
        ("b = p == 123456;", "b = false;"),
        ("r = (r + p) + q;", "r = r + (p + q);"),
        ("b = !(r < 1.0);", "b = r >= 1.0;"),
        ("wide[p] = 1; wide[7] = q;", "wide[7] = q; wide[p] = 1;"),
        ("y = ?(0, 1); delay(1); self.out(y);", "delay(1); y = ?(0, 1); self.out(y);"),
        ("startTimer(t); delay(1);", "delay(1); startTimer(t);"),
        ("y = now; delay(1);", "delay(1); y = now;"),
        ("y = ?(0, 1) + ?(0, 1);", "y = 2 * ?(0, 1);"),
        ("for (int i = 0; i < p; i++) y += ?(0, 1);", "int c = ?(0, 1); for (int i = 0; i < p; i++) y += c;"),
        ("for (int i = 0; i < p; i++) self.out(i);", "for (int i = 0; i <= p; i++) self.out(i);"),
        ("for (int i = 0; i < p; i++) self.out(i);", "for (int i = 1; i < p; i++) self.out(i);"),
        (
            "self.out(1); for (int i = 0; i < p; i++) delay(1);",
            "for (int i = 0; i < p; i++) delay(1); self.out(1);",
        ),
        ("self.out(1); self.out(1);", "self.out(1);"),
        ("self.out(1) deadline(3);", "self.out(1);"),
        (
            "y = f(p); } int f(int n) { if (n < 1) return 0; return n + f(n - 1);",
            "y = f(p); } int f(int n) { if (n < 1) return 0; return n + f(n - 2);",
        ),
    ] {
        assert!(!is_proved(old, new), "{old} / {new}");
    }
}

#[test]
fn the_reason_names_what_was_proved_through_renamings() {
    let new = unit("y = q + p;")
        .replace("work", "toil")
        .replace("wide", "row")
        .replace("A(", "B(")
        .replace("A a", "B a");
    let verdict = statically(&unit("y = p + q;"), &new);
    assert_eq!(verdict.decided_by(), Some(DecidedBy::Slices));
    assert!(matches!(&verdict, Verdict::Equivalent(proof) if proof.proved() == ["B.toil"]), "{verdict}");
    assert!(verdict.to_string().contains("`B.toil`"));
}

#[test]
fn a_twin_is_reused_after_a_refactoring() {
    let builder = Twin::builder(&observe("out").with_arguments(true));
    let twin = builder.build(&model(&unit("if (p > q) y = 1; else y = 2;"))).unwrap();
    assert_eq!(builder.update(&twin, &model(&unit("y = q >= p ? 2 : 1;"))).unwrap().change(), &Change::Kept);
}
