//! The public API, as a text that changes only on purpose. `RETWIN_BLESS=1` rewrites `public-api.txt`.
//! Nothing rewrites `released-api.txt`, since no line of that may ever go or change.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use syn::{Attribute, Fields, ImplItem, Item, UseTree, Visibility, parse_quote};

fn crates() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn text(item: Item) -> String {
    let printed = prettyplease::unparse(&syn::File { shebang: None, attrs: Vec::new(), items: vec![item] });
    printed
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .replace("( ", "(")
        .replace(", )", ")")
        .replace(" {}", "")
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|a| {
        a.path().is_ident("doc")
            && a.meta.require_list().is_ok_and(|list| list.tokens.to_string() == "hidden")
    })
}

fn keep_contract(attributes: &mut Vec<Attribute>) {
    attributes.retain(|a| {
        ["derive", "non_exhaustive", "cfg", "cfg_attr"].iter().any(|name| a.path().is_ident(name))
    });
}

/// The items of a file and of its modules that are not hidden.
fn items(file: &Path) -> Vec<Item> {
    let expand = |item| match item {
        Item::Mod(module) if module.content.is_none() && !is_hidden(&module.attrs) => {
            let flat = file.with_file_name(format!("{}.rs", module.ident));
            let inner = items(&if flat.exists() { flat } else { flat.with_extension("").join("mod.rs") });
            [vec![module.into()], inner].concat()
        }
        other => vec![other],
    };
    syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap().items.into_iter().flat_map(expand).collect()
}

fn public_fields(fields: &mut Fields, is_variant: bool) {
    for field in fields.iter_mut() {
        field.attrs.clear();
    }
    if !is_variant && !fields.iter().all(|field| matches!(field.vis, Visibility::Public(_))) {
        *fields = Fields::Unnamed(parse_quote!((Private)));
    }
}

/// The lines that `item` adds to the API of `name`.
fn lines(item: Item, name: &str) -> Vec<String> {
    let is_public = |visibility: &Visibility| matches!(visibility, Visibility::Public(_));
    match item {
        Item::Struct(mut item) if item.ident == name && is_public(&item.vis) => {
            keep_contract(&mut item.attrs);
            public_fields(&mut item.fields, false);
            vec![text(item.into())]
        }
        Item::Enum(mut item) if item.ident == name && is_public(&item.vis) => {
            keep_contract(&mut item.attrs);
            let variants = std::mem::take(&mut item.variants).into_iter().map(|mut variant| {
                keep_contract(&mut variant.attrs);
                public_fields(&mut variant.fields, true);
                text(parse_quote!(enum Variant { #variant }))
            });
            variants.chain([text(item.into())]).collect()
        }
        Item::Fn(syn::ItemFn { sig, vis, .. }) if sig.ident == name && is_public(&vis) => {
            vec![text(parse_quote!(pub #sig {}))]
        }
        Item::Trait(mut item) if item.ident == name && is_public(&item.vis) => {
            keep_contract(&mut item.attrs);
            for member in &mut item.items {
                if let syn::TraitItem::Fn(function) = member {
                    function.attrs.clear();
                }
            }
            vec![text(item.into())]
        }
        Item::Use(item) if is_public(&item.vis) && ["petgraph", "prelude"].contains(&name) => {
            vec!["of another crate".to_owned()]
        }
        Item::Mod(module) if module.ident == name && is_public(&module.vis) => vec!["a module".to_owned()],
        Item::Macro(item) if item.mac.path.is_ident("traversal") && name.starts_with("Visit") => {
            vec!["a trait with a method for each kind of node".to_owned()]
        }
        Item::Macro(item)
            if item.mac.tokens.to_string().replace(' ', "").contains(&format!("pubstruct{name};")) =>
        {
            vec!["an id, with new and index".to_owned()]
        }
        Item::Impl(mut item) if matches!(&*item.self_ty, syn::Type::Path(ty) if ty.path.segments[0].ident == name) =>
        {
            let members = std::mem::take(&mut item.items);
            keep_contract(&mut item.attrs);
            let header = text(item.clone().into());
            let signatures = members.into_iter().filter_map(|member| match member {
                ImplItem::Fn(syn::ImplItemFn { sig, vis, attrs, .. })
                    if is_public(&vis) && !is_hidden(&attrs) =>
                {
                    Some(text(parse_quote!(#sig {})))
                }
                ImplItem::Const(constant) if is_public(&constant.vis) => {
                    Some(format!("const {}", constant.ident))
                }
                _ => None,
            });
            if item.trait_.is_some() {
                vec![header]
            } else {
                signatures
                    .map(|signature| format!("{header}: {signature}").replace("(mut self", "(self"))
                    .collect()
            }
        }
        _ => Vec::new(),
    }
}

fn describe(facade: Vec<Item>, module: &str, api: &mut BTreeSet<String>) {
    for item in facade {
        match item {
            Item::Mod(syn::ItemMod { ident, content: Some((_, inner)), .. }) => {
                describe(inner, &format!("{module}::{ident}"), api)
            }
            Item::Use(syn::ItemUse { tree: UseTree::Path(path), .. }) => {
                let source =
                    items(&crates().join(path.ident.to_string().replace('_', "-")).join("src/lib.rs"));
                let names = if let UseTree::Group(group) = *path.tree {
                    Vec::from_iter(group.items)
                } else {
                    vec![*path.tree]
                };
                for name in names.into_iter().filter_map(|tree| {
                    if let UseTree::Name(name) = tree { Some(name.ident.to_string()) } else { None }
                }) {
                    let found: Vec<String> =
                        source.iter().flat_map(|item| lines(item.clone(), &name)).collect();
                    assert!(!found.is_empty(), "{name} is not defined");
                    api.extend(found.into_iter().map(|line| format!("{module}::{name}  {line}\n")));
                }
            }
            _ => {}
        }
    }
}

fn offered() -> BTreeSet<String> {
    let mut api = BTreeSet::new();
    describe(items(&crates().join("retwin/src/lib.rs")), "retwin", &mut api);
    api
}

/// A type parameter that has a default can be added without a break. This is the line as it reads with the default.
fn with_defaults(line: String) -> String {
    let parameters =
        [("impl<R> ", "impl "), ("'r, R: Read>", "'r>"), (", R = Box<dyn Read + 'r>>", ">"), (", R>", ">")];
    let has_default = line.starts_with("retwin::monitor::LogReader ");
    parameters.iter().filter(|_| has_default).fold(line, |line, (from, to)| line.replace(from, to))
}

/// So can the derives of serde. This is the line as it reads without them.
fn without_serde(line: &str) -> String {
    let mut parts = line.split("#[cfg_attr(");
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |line, part| line + part.split_once(")] ").unwrap().1)
}

#[test]
fn every_released_line_is_still_offered() {
    let api: BTreeSet<String> = offered()
        .into_iter()
        .flat_map(|line| [with_defaults(line.clone()), line])
        .flat_map(|line| [without_serde(&line), line])
        .collect();
    let released = include_str!("fixtures/released-api.txt").lines();
    // No program can build a non-exhaustive struct or match all its fields, so it may gain some.
    let has_grown = |line: &str| {
        let fields = line.strip_suffix(" }").filter(|_| line.contains("#[non_exhaustive] pub struct"));
        fields.is_some_and(|fields| {
            api.iter()
                .any(|own| own.starts_with(&format!("{} ", fields.trim_end_matches(',').to_owned() + ",")))
        })
    };
    let gone: Vec<&str> =
        released.filter(|line| !api.contains(&format!("{line}\n")) && !has_grown(line)).collect();
    assert!(gone.is_empty(), "{gone:#?}");
}

#[test]
fn the_public_api_is_the_one_recorded() {
    let api = offered();
    let path = crates().join("retwin/tests/fixtures/public-api.txt");
    if std::env::var_os("RETWIN_BLESS").is_some() {
        fs::write(&path, String::from_iter(api.clone())).unwrap();
    }
    let recorded: BTreeSet<String> =
        fs::read_to_string(path).unwrap().lines().map(|line| format!("{line}\n")).collect();
    let gone = recorded.difference(&api).collect::<Vec<_>>();
    let added = api.difference(&recorded).collect::<Vec<_>>();
    assert!(gone.is_empty() && added.is_empty(), "gone: {gone:#?}\nadded: {added:#?}");
}

#[test]
fn values_can_cross_threads() {
    fn crosses<T: Send + Sync + 'static>() {}
    crosses::<(
        retwin::Model,
        retwin::Observation,
        retwin::Check,
        retwin::Impact,
        retwin::Verdict,
        retwin::Error,
    )>();
    crosses::<(retwin::Twin, retwin::Lts, retwin::Monitor, retwin::Limits, retwin::model::ModelError)>();
    crosses::<retwin::monitor::LogReader<'static, std::fs::File>>();
    crosses::<(retwin::rdg::Rdg<'static>, retwin::slice::Slice<'static>, retwin::explore::Exploration)>();
}

/// A user depends on `retwin` alone, and so cannot name the crates behind it.
#[test]
fn examples_in_the_documentation_name_only_the_facade() {
    fn search(folder: &Path, found: &mut Vec<String>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                search(&path, found);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = fs::read_to_string(&path).unwrap();
                let documentation = text.lines().filter(|line| line.trim_start().starts_with("///"));
                let inner = documentation
                    .filter(|line| line.contains("retwin_") && !line.contains("](") && !line.contains("]: "));
                found.extend(inner.map(|line| format!("{}: {line}", path.display())));
            }
        }
    }
    let mut found = Vec::new();
    for folder in fs::read_dir(crates()).unwrap().map(|entry| entry.unwrap().path()) {
        if !folder.ends_with("retwin-oracle") {
            search(&folder.join("src"), &mut found);
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}
