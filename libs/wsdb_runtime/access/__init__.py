"""Who may do what: keys, roles, certified devices, contact details and the audit trail."""
