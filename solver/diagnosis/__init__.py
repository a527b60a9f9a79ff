"""Why a solve failed, where, and what cures it."""
