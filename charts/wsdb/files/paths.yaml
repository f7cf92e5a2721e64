# Written by `make chart-files`. Change the code that it reads, not this.
registry:
  - /v1/me
  - /v1/keys
  - /v1/suspensions
  - /v1/certified
  - /v1/devices
  - /v1/shared-devices
  - /v1/orders
  - /v1/fences
  - /v1/plans
  - /v1/session
  - /v1/members
  - /v1/export/fixed_white_space_device.csv
  - /v1/audit/registry
  - /v1/backlog/registry
history:
  - /v1/fleet
  - /v1/grants
  - /v1/interference-reports
  - /v1/backlog/history
ingestion:
  - /v1/status
  - /v1/data-versions
  - /v1/export
  - /v1/changes
  - /v1/error-reports
  - /v1/open-bands
  - /v1/registrations
  - /v1/microphones
  - /v1/temporary-links
  - /v1/receive-sites
  - /v1/telemetry-facilities
  - /v1/600mhz-areas
  - /v1/approved-callsigns
  - /v1/stations
  - /v1/imports
  - /v1/waiting-changes
  - /v1/audit/ingestion
  - /v1/backlog/ingestion
availability:
  - /paws
  - /v1/in-force
  - /v1/backlog/availability
planning:
  - /v1/channels
  - /v1/map
  - /v1/places
  - /v1/venue-channels
  - /v1/link
  - /v1/networks
  - /v1/coverage
  - /v1/contour-signal
  - /v1/studies
  - /v1/enrolments
  - /v1/replay
  - /v1/what-if
  - /v1/backlog/planning
notification:
  - /v1/subscriptions
  - /v1/inquiries
  - /v1/deliveries
  - /v1/events
  - /v1/audit/notification
  - /v1/backlog/notification
dutycycle:
  - /v1/airtime
  - /v1/backlog/dutycycle
gateway:
  - /console
  - /docs
  - /openapi.json
  - /static-offline-docs
  - /v1/health
