//! Keeps accounts, queries and keys out of messages. ffmpeg repeats a camera's URL in its errors, whole or in pieces.

const HIDDEN: &str = "…";
/// A secret shorter than this is hidden only where it stands alone.
const LEAST_TELLING: usize = 4;
/// A part of a path that is this long may be a key.
const LEAST_KEY: usize = 10;
/// A flag or a variable with one of these in its name is followed by a secret.
const TELLING_NAMES: [&str; 8] = ["user", "pass", "auth", "token", "key", "secret", "header", "cookie"];

/// The words in a command's arguments that must never be shown.
pub(crate) struct Secrets(Vec<String>);

impl Secrets {
    pub fn of(arguments: &[String]) -> Self {
        let mut texts = Vec::new();
        for (before, argument) in arguments.iter().zip(arguments.iter().skip(1)) {
            texts.extend(is_telling_flag(before).then_some(argument.as_str()));
        }
        for argument in arguments {
            let is_url = argument.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme));
            // In a script, a URL in quotes may hold spaces.
            let quoted = argument.split(['"', '\'']).skip(1).step_by(2);
            let words = Vec::from_iter(argument.split_whitespace());
            for text in is_url.then_some(argument.as_str()).into_iter().chain(quoted).chain(words.clone()) {
                match (text.split_once("://"), text.split_once('=')) {
                    (Some((_, url)), _) => texts.extend(secrets_in_url(url)),
                    (_, Some((name, value))) if is_telling(name) => texts.push(value),
                    _ => {}
                }
            }
            texts.extend(words.windows(2).filter(|pair| is_telling_flag(pair[0])).map(|pair| pair[1]));
        }
        let spellings = texts.into_iter().flat_map(|text| [text.to_owned(), percent_decoded(text)]);
        Self(spellings.flat_map(|text| Vec::from_iter(runs(&text).map(str::to_owned))).collect())
    }

    /// A message with each URL cut down to its host, and without any word that holds a secret.
    pub fn hide_in(&self, message: &str) -> String {
        let hide = |word: &str| match word.split_once("://") {
            Some((scheme, url)) => {
                let scheme = if self.is_in(scheme) { HIDDEN } else { scheme };
                // What a program took for the host may be part of an account.
                let host = host_of(url).filter(|host| !self.is_in_host(host));
                format!("{scheme}://{}", host.unwrap_or(HIDDEN))
            }
            None if self.is_in(word) || is_query(word) => HIDDEN.to_owned(),
            None => word.to_owned(),
        };
        Vec::from_iter(message.split(' ').map(hide)).join(" ")
    }

    fn is_in(&self, word: &str) -> bool {
        let is_in = |secret: &String| match secret.len() {
            LEAST_TELLING.. => word.contains(secret.as_str()),
            _ => runs(word).any(|run| run == secret),
        };
        self.0.iter().any(is_in)
    }

    fn is_in_host(&self, host: &str) -> bool {
        let name = host.split(':').next().unwrap_or(host);
        !name.starts_with('[') && runs(name).all(|run| self.0.iter().any(|secret| secret == run))
    }
}

/// Text that may quote a URL, with the URL cut down to its host.
pub(crate) fn without_accounts(text: &str) -> String {
    Secrets::of(&[text.to_owned()]).hide_in(text)
}

fn is_scheme(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.:".contains(c))
}

fn is_telling(name: &str) -> bool {
    let name = name.to_lowercase();
    TELLING_NAMES.iter().any(|telling| name.contains(telling))
}

fn is_telling_flag(word: &str) -> bool {
    ["-u", "-H"].contains(&word) || word.starts_with('-') && !word.contains(['=', ' ']) && is_telling(word)
}

fn is_query(word: &str) -> bool {
    word.split_once('?').is_some_and(|(_, query)| query.contains('='))
}

fn runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty())
}

/// The host and port of what follows `://`. A password may hold `/`, `?` and `@`, and so may a query, so there is none
/// unless only one reading is likely.
fn host_of(url: &str) -> Option<&str> {
    let (authority, rest) = url.split_at(url.find(['/', '?', '#']).unwrap_or(url.len()));
    let place = authority.rsplit('@').next()?;
    let end = place.find(|c: char| !c.is_alphanumeric() && !".-_:[]".contains(c)).unwrap_or(place.len());
    let place = place[..end].trim_end_matches([':', '.']);
    let port = place.rsplit_once(':').filter(|_| !place.starts_with('[')).map_or("", |(_, port)| port);
    let is_sure = rest.split_once('@').is_none_or(|(before, _)| place.contains('.') && before.contains('='));
    (is_sure && !place.is_empty() && port.chars().all(|c| c.is_ascii_digit())).then_some(place)
}

fn secrets_in_url(url: &str) -> Vec<&str> {
    let Some(host) = host_of(url) else { return vec![url] };
    let (account, rest) = url.split_at(host.as_ptr().addr() - url.as_ptr().addr());
    let rest = &rest[host.len()..];
    // Some cameras take `name=value` in the path.
    let (path, query) = rest.split_at(rest.find(['?', '=']).unwrap_or(rest.len()));
    let values = query.split(['&', ';']).map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value));
    [account].into_iter().chain(runs(path).filter(|run| run.len() >= LEAST_KEY)).chain(values).collect()
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let byte = piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
        bytes.push(byte.unwrap_or(b'%'));
        bytes.extend(piece.bytes().skip(if byte.is_some() { 2 } else { 0 }));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(arguments: &[&str], message: &str) -> String {
        Secrets::of(&Vec::from_iter(arguments.iter().map(|&word| word.to_owned()))).hide_in(message)
    }

    #[test]
    fn a_url_is_cut_down_to_its_host_or_to_nothing() {
        for (url, expected) in [
            ("rtsp://me:p@ss@cam.invalid:554/live?key=k", "rtsp://cam.invalid:554"),
            ("http://cam.invalid/a?user=me@example.org&password=P@ss", "http://cam.invalid"),
            ("http://127.0.0.1:81?user=me@example.org&channel=1", "http://127.0.0.1:81"),
            ("rtsp://[::1]:554/user=me_password=P@ss_channel=1", "rtsp://…"),
            ("rtsp://cam.invalid/user=me_password=P@ss_channel=1", "rtsp://cam.invalid"),
            ("rtsp://me:12/34@cam.invalid/live", "rtsp://…"),
            ("rtsp://me:P?s#s@cam.invalid/live", "rtsp://…"),
            ("rtsp://[::1]:554/live", "rtsp://[::1]:554"),
        ] {
            let message = format!("{url}: Connection refused");
            assert_eq!(shown(&["ffmpeg", url], &message), format!("{expected} Connection refused"));
            assert_eq!(shown(&["./camera"], &message), format!("{expected} Connection refused"));
        }
    }

    #[test]
    fn pieces_of_an_account_are_hidden_wherever_they_turn_up() {
        for (arguments, message, expected) in [
            (&["rtsp://me:open sesame@cam.invalid/"][..], "rtsp://me:open sesame@cam.invalid/", "rtsp://… …"),
            (&["rtsp://ann:12/34@cam.invalid/"], "no host ann in tcp://ann:12", "no host … in tcp://…"),
            (&["http://cam.invalid/?pw=two%20words"], "bad login: two words", "bad login: … …"),
            (&["sh", "-c", "curl 'http://cam.invalid/a?pw=x y' | cat"], "GET /a?pw=x y 401", "GET … … 401"),
            (&["curl", "-u", "ann:hunter2", "cam.invalid"], "'ann:hunter2' was refused", "… was refused"),
            (&["sh", "-c", "pull --password hunter2"], "pull: hunter2: wrong", "pull: … wrong"),
            (&["pull", "--api-key=hunter2"], "key hunter2 has expired", "key … has expired"),
            (&["rtsps://cam.invalid/Zq81kPw0Lm3x"], "404 for /Zq81kPw0Lm3x", "404 for …"),
            (&["rtsp://me:pw@cam.invalid/stream"], "no audio stream in time", "no audio stream in time"),
        ] {
            assert_eq!(shown(arguments, message), expected);
        }
    }
}
