"""Makes and removes a test's database and topics. It runs in a pod, which can reach them."""

import asyncio
import os
import sys

import psycopg
from aiokafka.admin import AIOKafkaAdminClient


def execute(statement):
    with psycopg.connect(os.environ["POSTGRES"], autocommit=True) as connection:
        connection.execute(statement)


async def delete_topics(prefix):
    login, _, address = os.environ["KAFKA"].rpartition("@")
    user, _, password = login.partition(":")
    sasl = {"sasl_plain_username": user, "sasl_plain_password": password}
    options = sasl | {"security_protocol": "SASL_PLAINTEXT"} if login else {}
    admin = AIOKafkaAdminClient(bootstrap_servers=address, **options)
    await admin.start()
    if own := [each for each in await admin.list_topics() if each.startswith(prefix)]:
        await admin.delete_topics(own)
    await admin.close()


action, name = sys.argv[1:]
execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
if action == "empty":
    execute(f"CREATE DATABASE {name}")
else:
    asyncio.run(delete_topics(f"{name}."))
