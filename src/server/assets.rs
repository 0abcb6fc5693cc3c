//! The files of the page, which are part of the binary.

/// The page runs its own scripts only, talks to this server only, and cannot turn text into markup.
pub(super) const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

pub(super) struct Asset {
    route: &'static str,
    pub content_type: &'static str,
    pub text: &'static str,
}

macro_rules! asset {
    ($file:literal, $content_type:expr) => {
        Asset {
            route: concat!("/page/", $file),
            content_type: $content_type,
            text: include_str!(concat!("page/", $file)),
        }
    };
}

const SCRIPT: &str = "text/javascript; charset=utf-8";

const ASSETS: &[Asset] = &[
    Asset { route: "/", ..asset!("index.html", "text/html; charset=utf-8") },
    asset!("style.css", "text/css; charset=utf-8"),
    asset!("icon.svg", "image/svg+xml"),
    asset!("address.js", SCRIPT),
    asset!("answers.js", SCRIPT),
    asset!("api.js", SCRIPT),
    asset!("completion.js", SCRIPT),
    asset!("dom.js", SCRIPT),
    asset!("drawing.js", SCRIPT),
    asset!("editor.js", SCRIPT),
    asset!("fixes.js", SCRIPT),
    asset!("help.js", SCRIPT),
    asset!("main.js", SCRIPT),
    asset!("node.js", SCRIPT),
    asset!("options.js", SCRIPT),
    asset!("picture.js", SCRIPT),
    asset!("roving.js", SCRIPT),
    asset!("side.js", SCRIPT),
    asset!("syntax.js", SCRIPT),
    asset!("table.js", SCRIPT),
    asset!("terms.js", SCRIPT),
    asset!("viewport.js", SCRIPT),
];

pub(super) fn find(route: &str) -> Option<&'static Asset> {
    ASSETS.iter().find(|asset| asset.route == route)
}
