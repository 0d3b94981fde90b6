//! Mistakes in the file, and files as editors save them.

use std::process::Output;

use crate::support::*;

const GOOD: &str = r#"listen = "127.0.0.1:0"

[[route]]
path = "/a"
scheme = "twilio"
public_origin = "https://hooks.example.com"
secrets = [
    { file = "secret.txt" },
    { env = "OLD_SECRET" },
]
upstream = "http://127.0.0.1:1/a"
# Café, and whatever else.
"#;

fn run(folder: &Folder, verb: &str, file: impl AsRef<[u8]>) -> (Option<i32>, String) {
    let Output { status, stdout, stderr } = folder.command(verb, file).output().unwrap();
    (status.code(), String::from_utf8([stdout, stderr].concat()).unwrap())
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let (folder, crlf) = (Folder::new(), GOOD.replace('\n', "\r\n"));
    let marked = format!("\u{feff}{crlf}");
    let utf16 = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
    let forms: [Vec<u8>; 8] = [
        GOOD.into(),
        GOOD.trim_end().replace("    ", "\t").into(),
        GOOD.replace('\n', " \r").into(),
        crlf.clone().into(),
        marked.clone().into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        crlf.chars().map(|letter| letter as u8).collect(),
    ];
    for saved in forms {
        let (code, text) = run(&folder, "check", saved);
        assert_eq!(code, Some(0), "{text}");
        assert!(text.ends_with("is valid, with 1 route\n"), "{text}");
    }
}

#[test]
fn a_mistake_stops_the_start_and_names_its_line_and_key() {
    let folder = Folder::new();
    folder.write("blank.txt", "\n");
    folder.write("bad.toml", "name = 'a'\n\nnonsense = 1");
    let (changed, added) = (|old, new| GOOD.replace(old, new), |more| format!("{GOOD}{more}"));
    let (old_secret, google) = (r#"{ env = "OLD_SECRET" }"#, changed("twilio", "google-pubsub"));
    let again = &GOOD[GOOD.find("[[").unwrap()..];
    let mistakes = [
        (String::new(), "line 1: it lacks `listen`"),
        ("listen = '127.0.0.1:0'".into(), "line 1, `route`: there is no `[[route]]`"),
        (changed("127.0.0.1:0", "8080"), "line 1, `listen`: expected an address and a port"),
        (changed(":0\"", ":9\"\nadmin = '127.0.0.1:9'"), "line 2, `admin`: it must differ"),
        (
            changed(":0\"", ":0\"\nmax_connections = 0"),
            "line 2, `max_connections`: expected a whole number above zero",
        ),
        (changed("[[route]]", "[route]"), "line 3, `route`: expected a list"),
        (
            changed("[[route]]", "[[routes]]"),
            "line 3, `routes`: there is no such key; did you mean `route`?",
        ),
        (changed("path = \"/a\"", ""), "line 3, `route`: it lacks `path`"),
        (changed("\"/a\"", "\"a\""), "line 4, `route.path`: the path must start with `/`"),
        (changed("\"/a\"", "\"/a/*\""), "line 4, `route.path`: the path must be exactly"),
        (changed("\"/a\"", "\"/a"), "line 4: "),
        (added(again), "line 14, `route.path`: an earlier route has this path"),
        (
            changed("twilio", "twillio"),
            "line 5, `route.scheme`: no preset has that name; did you mean `twilio`?",
        ),
        (changed("scheme = \"twilio\"", "scheme_file = 'bad.toml'"), "bad.toml: line 3"),
        (added("scheme_file = 'bad.toml'"), "line 5, `route.scheme`: give either"),
        (changed("public_origin", "#"), "line 3, `route.public_origin`: `twilio` signs the URL"),
        (changed("https://hooks", "hooks"), "line 6, `route.public_origin`: "),
        (
            changed("secrets", "secret"),
            "line 7, `route.secret`: there is no such key; did you mean `secrets`?",
        ),
        (
            changed("secret.txt", "absent.txt"),
            "line 8, `route.secrets`: this takes the path of a file, which cannot be read",
        ),
        (changed(old_secret, "{ file = 'blank.txt' }"), "line 9, `route.secrets`: key 2"),
        (
            changed("OLD_SECRET", "UNSET_SECRET"),
            "line 9, `route.secrets`: `env` takes the name of a variable, and none of this name is set",
        ),
        (
            changed("OLD_SECRET", "whsec_private"),
            "line 9, `route.secrets`: `env` takes the name of a variable",
        ),
        (changed(old_secret, "'whsec_private'"), "line 9, `route.secrets`: expected `{ file"),
        (
            changed(old_secret, "{ value = 'whsec_private' }"),
            "line 9, `route.secrets.value`: there is no such key",
        ),
        (changed(old_secret, "whsec_private"), "line 9: "),
        (
            changed(old_secret, "{ env = 'OLD_SECRET', expires_at = 2027-01-01 }"),
            "line 9, `route.secrets.expires_at`: give Unix seconds",
        ),
        (
            changed(old_secret, "").replace(r#"{ file = "secret.txt" },"#, "").replace("    ,", ""),
            "line 7, `route.secrets`: a key is missing",
        ),
        (added("keys = [{ file = 'secret.txt' }]"), "line 13, `route.keys`: say what it is"),
        (changed("http://127", "127"), "line 11, `route.upstream`: the URL must look like"),
        (
            changed("http://127", "http://a:whsec_private@127"),
            "line 11, `route.upstream`: the URL must not have a user",
        ),
        (changed(":1/a", ":99999/a"), "line 11, `route.upstream`: the URL"),
        (
            added("handler_deadline = 30"),
            "line 13, `route.handler_deadline`: expected a time with its unit",
        ),
        (
            added("handler_deadline = '0s'"),
            "line 13, `route.handler_deadline`: the time must be above zero",
        ),
        (
            added("lease = '1ms'\nsender_name = 'a'"),
            "line 13, `route.lease`: the lease must be at least 100 ms",
        ),
        (
            changed("secret.txt", "whsec_private"),
            "line 8, `route.secrets`: this takes the path of a file",
        ),
        (changed("secret.txt", r"C:\Users\a"), "single quotes"),
        (changed("path =", "path\u{a0}="), "U+00A0"),
        (changed("\"/a\"", "\"/a/:id\""), "line 4, `route.path`: the path must be exactly"),
        (
            changed("127.0.0.1:1", "${HOST}:1"),
            "line 11, `route.upstream`: variables are not expanded",
        ),
        (added("verification_token_file = 'a'"), "remove `verification_token_file`"),
        (
            added("[store]\nurl = { file = 'redis://:whsec_private@a' }"),
            "line 14, `store.url`: this takes the path",
        ),
        (
            added("[tls]\ncertificate = 'secret.txt'\nkey = \"--\\nwhsec_private\""),
            "line 15, `tls.key`: this takes the path",
        ),
        (
            format!(
                "{GOOD}{}namespace = 'a:/a'\n[store]\nurl = 'sqlite:a.db'\nnamespace = 'a'",
                again.replace("/a", "/b")
            ),
            "line 23, `route.namespace`: an earlier route has this namespace",
        ),
        (added("body_limit = 0"), "line 13, `route.body_limit`: "),
        (added("body_budget = 1"), "line 13, `route.body_budget`: "),
        (added("allow_addresses = ['10.0.0.0/33']"), "line 13, `route.allow_addresses`: "),
        (added("trusted_proxies = ['10.0.0.0/8']"), "line 13, `route.trusted_proxies`: "),
        (added("rate_limit = 5"), "line 13, `route.rate_limit`: expected a table such as"),
        (
            added("keys = [{ kind = 'whsec_private' }]"),
            "line 13, `route.keys.kind`: expected one of `secret`",
        ),
        (added("client_names = ['a']"), "line 13, `route.client_names`: client certificates need"),
        (google.clone(), "line 3, `route.expect`: `google-pubsub` signs for all its customers"),
        (google + "[route.expect]\naudience = 'a'\nemial = 'b'", "line 15, `route.expect.emial`: "),
        (
            added("[store]\nurl = 'redis://127.0.0.1:1'"),
            "line 13, `store.namespace`: give the store a namespace",
        ),
        (
            added("[store]\nurl = 'redis://:whsec_private@127.0.0.1:1'"),
            "line 14, `store.url`: a password does not go",
        ),
        (
            added("[store]\nurl = { file = 'secret.txt' }"),
            "line 14, `store.url`: the URL must start with",
        ),
        (
            added("[store]\nurl = 'sqlite:absent/a.db'"),
            "line 14, `store.url`: the URL must name a file",
        ),
        (added("[store]\nurl = 'sqlite:a.db'\ncluster = true"), "line 15, `store.cluster`: "),
        (
            added("[tls]\ncertificate = 'secret.txt'\nkey = 'secret.txt'"),
            "line 14, `tls.certificate`: ",
        ),
    ];
    let mut wrong = Vec::new();
    for (file, expected) in mistakes {
        let (code, text) = run(&folder, "check", &file);
        assert!(!text.contains("whsec_private") && !text.contains(SECRET), "{text}");
        if code == Some(2) && text.contains(expected) {
            assert_eq!(run(&folder, "serve", file.replace('\n', "\r\n")), (code, text));
        } else {
            wrong.push(format!("{expected}\n    {text}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.concat());
}

#[test]
fn check_connects_to_nothing_and_serve_names_a_taken_port() {
    let (folder, taken) = (Folder::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap().to_string();
    let file = GOOD.replace("127.0.0.1:0", &address).replace("127.0.0.1:1", &address);
    for url in
        ["sqlite:a.db".into(), format!("redis://{address}"), format!("postgres://a@{address}/a")]
    {
        let (code, text) =
            run(&folder, "check", format!("{file}[store]\nurl = '{url}'\nnamespace = 'a'"));
        assert_eq!(code, Some(0), "{text}");
    }
    taken.set_nonblocking(true).unwrap();
    assert!(taken.accept().is_err() && !folder.path("a.db").exists());
    let (code, text) = run(&folder, "serve", file);
    assert!(code == Some(2) && text.contains(&format!("cannot listen on {address}")), "{text}");
}
