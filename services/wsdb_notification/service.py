"""The notification service."""

import asyncio
from functools import partial

from fastapi import APIRouter

from wsdb_notification.addresses import ADDRESSES
from wsdb_notification.claim_events import ClaimPublication
from wsdb_notification.delivery_queue import DeliveryMethod
from wsdb_notification.dispatch import RECALL_INTERVAL_S, Dispatcher
from wsdb_notification.handlers import NotificationHandlers
from wsdb_notification.health import notification_checks
from wsdb_notification.mail import MailSender
from wsdb_notification.outgoing_message import Sender
from wsdb_notification.retention import retentions
from wsdb_notification.routes.approvals import approval_routes
from wsdb_notification.routes.deliveries import delivery_routes
from wsdb_notification.routes.inquiries import inquiry_routes
from wsdb_notification.routes.stream import stream_routes
from wsdb_notification.routes.subscriptions import subscription_routes
from wsdb_notification.routes.webhooks import webhook_routes
from wsdb_notification.station_changes import read_earlier_contours
from wsdb_notification.webhooks import WebhookSender
from wsdb_runtime.concurrency.periodic import every, once
from wsdb_runtime.http.app import audit_routes
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.imported_lists import list_consumer
from wsdb_runtime.messaging.reconciler import Reconciler
from wsdb_runtime.messaging.topics import (
    ACCOUNTS,
    CHANGED_GRANTS,
    DIGESTS,
    INTERFERENCE,
    NOTICES_DUE,
    PROTECTION,
    VIOLATIONS,
    WAITING_CHANGES,
)
from wsdb_runtime.service import Service, Surroundings
from wsdb_runtime.storage.retention import Sweeper
from wsdb_runtime.storage.store import Store

NAME = "notification"


def create_service(surroundings: Surroundings, store: Store) -> Service:
    settings, clock = surroundings.settings, surroundings.clock
    follower = Follower(surroundings.bus, NAME, settings.stale_after_s)
    keys, handlers, router = (
        surroundings.follow_keys(follower),
        NotificationHandlers(store, clock),
        APIRouter(),
    )
    webhooks = WebhookSender(settings.allow_private_webhooks, clock)
    router.include_router(subscription_routes(surroundings, store, keys))
    router.include_router(approval_routes(store, keys, clock))
    router.include_router(webhook_routes(store, keys, webhooks, clock))
    router.include_router(inquiry_routes(store, keys, clock))
    router.include_router(delivery_routes(store, keys))
    router.include_router(stream_routes(store, keys))
    router.include_router(audit_routes(store, keys))

    senders: dict[str, Sender] = {DeliveryMethod.WEBHOOK: webhooks}
    if settings.smtp_host:
        senders[DeliveryMethod.MAIL] = MailSender(settings)
    dispatcher = Dispatcher(store, senders, clock)
    recall = partial(asyncio.to_thread, dispatcher.recall_misdated)
    return Service(
        NAME,
        router,
        store,
        consumers=[
            Consumer(PROTECTION, in_thread(handlers.on_protection_changes)),
            Consumer(ACCOUNTS, in_thread(handlers.on_account_states)),
            Consumer(NOTICES_DUE, in_thread(handlers.on_notices_due)),
            Consumer(CHANGED_GRANTS, in_thread(handlers.on_changed_grants)),
            Consumer(INTERFERENCE, in_thread(handlers.on_interference)),
            Consumer(DIGESTS, in_thread(handlers.on_digests)),
            Consumer(WAITING_CHANGES, in_thread(handlers.on_waiting_changes)),
            Consumer(VIOLATIONS, in_thread(handlers.on_violations)),
            list_consumer(store, clock, ADDRESSES),
        ],
        tasks=[
            follower.run,
            dispatcher.run,
            once(
                "read the stations' contours",
                partial(read_earlier_contours, store, surroundings.bus),
            ),
            every(RECALL_INTERVAL_S, "recall misdated deliveries", recall),
            *Sweeper(store, settings, clock, retentions(settings, store)).tasks(),
            Reconciler(store, surroundings.bus, clock, [ClaimPublication()]).run,
        ],
        checks=[follower.check_current, store.check],
        keys=keys,
        follower=follower,
        health=notification_checks(store, clock),
    )
