"""What phone systems usually call their columns and outcomes. Earlier headings are preferred."""

from sbr_abm.importing.options import Meaning
from sbr_abm.tables.headings import Vocabulary
from sbr_abm.tables.table import heading

HEADINGS = Vocabulary(
    {
        "id": "callid sourceid uniqueid contactid interactionid conversationid sessionid callref ucid "
        "uuid id",
        "date": "date calldate startdate arrivaldate day",
        "queued_at": "queuedat queuestart queuestarttime enqueuetime enqueuedat enqueuetimestamp "
        "queueentrytime enterqueue",
        "started_at": "arrival arrivaltime arrivedat arrived entered offeredat starttime startedat callstart "
        "callstarttime start started datetime calldatetime timestamp calltime time createdat",
        "answered_at": "answeredat answertime answeredtime answertimestamp servicestart connectedat "
        "connecttime pickuptime answered answer",
        "ended_at": "endedat endtime callend callendtime departure hanguptime disconnecttime completedat "
        "ended end",
        "menu": "ivr ivrtime menutime prequeue",
        "wait": "wait waittime waitingtime waiting queuetime timeinqueue queueduration queuewait "
        "queuewaittime inqueue waitduration speedofanswer timetoanswer qtime delay waited",
        "ring": "ring ringtime ringing ringduration alerttime alert",
        "abandon_wait": "abandontime timetoabandon abandonwait",
        "talk": "talktime talkduration servicetime servicelength talk talking billsec",
        "hold": "hold holdtime holdduration onhold",
        "handle": "handletime handlingtime handle aht",
        "duration": "callduration duration calllength",
        "wrap_up": "wrapup wrapuptime wraptime wrap acw acwtime aftercallwork",
        "outcome": "outcome calloutcome result callresult disposition status callstatus",
        "answered": "answered isanswered wasanswered served handled connected",
        "abandoned": "abandoned isabandoned wasabandoned abandon missed lost",
        "direction": "direction calldirection",
        "class": "customerclass class queue queuename skill skillname calltype type service language "
        "department",
        "agent": "agent agentname agentid operator employee rep advisor adviser answeredby server "
        "extension user users",
        "pool": "pool team agentgroup group",
        "caller": "caller callerid callernumber phone phonenumber ani cli from fromnumber customerid src",
    },
    fillers="total call length duration time name",
)
"""By what a column holds, which is finer than its role: talk and hold make one handle time."""

_OUTCOMES: dict[Meaning, str] = {
    "served": "served answered answer handled completed complete connected agent success successful"
    " transferred resolved accepted",
    "abandoned": "abandoned abandon aban abnd hang hangup hungup callerhangup missed lost noanswer "
    "unanswered notanswered dropped",
    "blocked": "blocked busy rejected queuefull",
    "exited": "exited timeout timedout voicemail overflow overflowed callback",
    "unfinished": "unfinished",
}
OUTCOME_WORDS = {word: meaning for meaning, words in _OUTCOMES.items() for word in words.split()}
YES = ("y", "yes", "true", "t", "1", "1.0", "x", "ja", "oui", "si", "sí")
NO = ("n", "no", "false", "f", "0", "0.0", "nein", "non")
INBOUND = ("i", "in", "in call", "inbound*", "incoming*", "eingehend", "entrant*")
NOT_INBOUND = ("o", "out*", "internal*", "intern", "ausgehend", "sortant", "saliente")
OTHER_MEDIA = ("*chat*", "e*mail", "sms", "message", "messaging", "task", "whatsapp")
NOBODY = ("none", "noagent", "noserver", "unassigned", "unknown")


def is_nobody(agent: str) -> bool:
    """Whether the name only says that no agent took the call, as "[None]" does."""
    return heading(agent.strip("[]()")) in ("", *NOBODY)
