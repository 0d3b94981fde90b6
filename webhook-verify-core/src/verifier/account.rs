//! Finds the keys for a request, and spares the lookup those that no key could save.

use std::sync::Arc;

use arc_swap::Guard;

use super::{Shared, handshake};
use crate::http::body;
use crate::proof::Check;
use crate::sender::{Account, Directory};
use crate::{Rejection, RequestHead, Sender};

impl Shared {
    /// The sender's keys, and its signature header if that is what names it.
    pub(super) async fn look_up<'a>(
        &self,
        directory: &Directory,
        head: &RequestHead<'a>,
    ) -> Result<(Guard<Arc<Account>>, Option<&'a str>), Rejection> {
        let (scheme, from) = (&self.settings.scheme, &directory.lookup.from);
        let signature_header = from.find_signature_header(scheme, head);
        let name = from.name(head, signature_header);
        let account = match directory.cached(scheme, name.as_deref()) {
            Some(account) => account,
            None => {
                let name = name.unwrap_or_default();
                let stand_in = directory.decoy(scheme, &name);
                // It goes on to the very refusal that a known sender would get.
                if !self.needs_keys(&Check { signature_header, ..self.check(&stand_in, head) }) {
                    return Ok((Guard::from_inner(stand_in), signature_header));
                }
                // Boxed, or its size would be added to the requests of cached senders.
                let load = |sender: &Sender| {
                    let source = self.key_sources.of_sender(sender)?;
                    self.settings.account(Some(sender.name.clone()), &sender.keys, source)
                };
                Box::pin(directory.find(scheme, &name, load)).await?
            }
        };
        Ok((Guard::from_inner(account), signature_header))
    }

    /// Whether the answer can depend on who the sender is.
    fn needs_keys(&self, check: &Check<'_>) -> bool {
        if handshake::needs_keys(check) {
            return true;
        }
        let length = body::announced_length(check.head).unwrap_or(0);
        let may_offer_key =
            self.settings.on_key_offer.is_some() && length <= handshake::OPEN_BODY_LIMIT;
        // A token is compared before the length counts, so the keys choose between 401 and 413.
        let has_credential =
            check.scheme.proofs.token().is_some() || check.scheme.proofs.has_certificate();
        self.check_method(check.head).is_ok()
            && (length <= check.scheme.limits.body || has_credential)
            && (may_offer_key || !check.is_hopeless())
    }
}
