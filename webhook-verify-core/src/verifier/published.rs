//! Turns to the source of published keys when a request names a key that is not at hand.

use std::sync::Arc;

use bytes::Bytes;

use super::Verifier;
use super::long_work::{self, Job};
use super::pipeline::{Stop, examine_elsewhere};
use crate::dedupe::Keys;
use crate::observe::Notes;
use crate::proof::{Check, Findings};
use crate::sender::Account;
use crate::{Delivery, Rejection, Reply, RequestHead};

impl Verifier {
    /// Fetches the published key that a request names, unless it is at hand, so that
    /// [`check_signature`](Self::check_signature) has it. [`receive`](Self::receive) does this itself.
    ///
    /// It fails if the key cannot be had, and says nothing else about the request.
    pub async fn fetch_keys_for(
        &self,
        head: &RequestHead<'_>,
        body: &[u8],
    ) -> Result<(), Rejection> {
        let Some(cache) = self.0.key_sources.own() else { return Ok(()) };
        let wanted = || Some(self.check_signature(head, body).err()?.wanted_keys()?.to_vec());
        let tried = cache.keys();
        let Some(names) = wanted() else { return Ok(()) };
        let renewed = cache.renew(&names, &tried).await?;
        wanted().map_or(Ok(()), |names| Err(cache.refusal(&renewed, &names)))
    }

    /// Goes on with a request that has stopped for something that takes the network.
    pub(super) async fn go_on_after(
        &self,
        mut stop: Stop,
        check: &Check<'_>,
        account: &Arc<Account>,
        body: &Bytes,
        notes: &mut Notes,
    ) -> Result<(Delivery, Keys), Stop> {
        let (Some(cache), Some(tried)) = (&account.published, check.published) else {
            return Err(stop);
        };
        if let Stop::Unauthenticated(why) = &stop
            && let Some(wanted) = why.wanted_keys()
        {
            let renewed = cache.renew(wanted, tried).await?;
            let check = Check { published: Some(&renewed.keys), ..*check };
            let mut findings = Findings::default();
            check.before_body(&mut findings)?;
            let examined = if long_work::is_long(&check, &findings, body) {
                examine_elsewhere(Job::new(self, &check, account, body), notes).await
            } else {
                self.examine(&check, account, body, &mut findings, notes)
            };
            stop = match examined {
                Err(Stop::Unauthenticated(why)) => match why.wanted_keys() {
                    Some(wanted) => Stop::Refused(cache.refusal(&renewed, wanted)),
                    None => self.refuse(why, &check, account, body, notes).await,
                },
                Err(stop) => stop,
                Ok(examined) => return Ok(examined),
            };
        }
        if let Stop::Visit(url) = &stop {
            cache.visit(url).await?;
            stop = Stop::Handshake(Reply::empty(200).into());
        }
        Err(stop)
    }
}
