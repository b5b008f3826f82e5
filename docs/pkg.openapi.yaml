openapi: 3.0.3
info:
  title: Npkg_Keys
  version: 1.0.0
  description: >
    The core PKG of Cellproof grants enrolled AMFs their Schnorr-HIBS keys. The
    service is in the style of TS 29.501, but is not a 3GPP service and does not
    register with the NRF. It runs over HTTP/2 and TLS 1.3, and demands a client
    certificate. An AMF fetches a challenge, and within 30 seconds sends its
    signed request to the same replica.
  license:
    name: Apache-2.0
externalDocs:
  description: The bytes of points, roots, grants and endorsements
  url: schnorr-hibs.md
servers:
  - url: "{apiRoot}/npkg-keys/v1"
    variables:
      apiRoot:
        default: https://127.0.0.1:8807
paths:
  /challenges:
    post:
      operationId: CreateChallenge
      summary: Get a challenge that only this PKG process honours
      responses:
        "200":
          description: A challenge. The PKG stores nothing for it.
          content:
            application/json:
              schema:
                type: object
                required: [challenge]
                properties:
                  challenge:
                    $ref: "#/components/schemas/Challenge"
        default:
          $ref: "#/components/responses/Problem"
  /amf-keys:
    post:
      operationId: CreateAmfKey
      summary: Get the PKG's half of a new AMF key
      requestBody:
        required: true
        description: Up to 4096 bytes. Unknown attributes are ignored.
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/KeyRequest"
      responses:
        "200":
          description: The grant. It is of no use without the secret behind the share.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/KeyResponse"
        default:
          $ref: "#/components/responses/Problem"
components:
  responses:
    Problem:
      description: |
        | Status | Cause | Meaning |
        |---|---|---|
        | 400 | INVALID_MSG_FORMAT | The body is not a KeyRequest in JSON. |
        | 400 | MANDATORY_IE_INCORRECT | An attribute is missing or has the wrong length, or the share is off the curve or has small order. |
        | 403 | AMF_NOT_ENROLLED | The enrolment list lacks this AMF. |
        | 403 | AMF_REVOKED | Its credential is revoked. |
        | 403 | SIGNATURE_INVALID | The enrolled credential did not sign this request. |
        | 403 | CHALLENGE_STALE | The challenge is too old, or from another process. |
        | 403 | REQUEST_REPLAYED | This AMF has used this challenge or a later one. |
        | 404 | RESOURCE_URI_STRUCTURE_NOT_FOUND | There is no such resource. |
        | 405 | | The method is not POST. |
        | 413 | PAYLOAD_TOO_LARGE | The body is too long. |
        | 415 | UNSUPPORTED_MEDIA_TYPE | The body is not application/json. |
        | 500 | SYSTEM_FAILURE | The PKG could not make the grant. |
        | 503 | ROOT_UNAVAILABLE | No root of this PLMN is valid. |
      content:
        application/problem+json:
          schema:
            $ref: "#/components/schemas/ProblemDetails"
  schemas:
    Challenge:
      description: 32 opaque bytes.
      type: string
      format: byte
    KeyRequest:
      type: object
      required: [plmnId, amfId, challenge, share, signature]
      properties:
        plmnId:
          type: object
          required: [mcc, mnc]
          properties:
            mcc: {type: string, pattern: '^\d{3}$'}
            mnc: {type: string, pattern: '^\d{2,3}$'}
        amfId:
          description: Region, set and pointer (TS 23.003 §2.10.1).
          type: string
          pattern: "^[A-Fa-f0-9]{6}$"
        challenge:
          $ref: "#/components/schemas/Challenge"
        share:
          description: The point U, 32 bytes.
          type: string
          format: byte
        signature:
          description: >
            64 bytes of Ed25519, by the AMF's credential, on the ASCII text
            "cellproof/v1 pkg amf key request", a zero byte, the PLMN (3 bytes, as
            in TS 24.501 §9.11.3.4), the AMF ID (3), the challenge (32) and the
            share (32).
          type: string
          format: byte
    KeyResponse:
      type: object
      required: [root, grant]
      properties:
        root:
          description: The root that issued the key, 40 bytes.
          type: string
          format: byte
        grant:
          description: Expiry, commitment and partial key, 68 bytes.
          type: string
          format: byte
        endorsements:
          description: For UEs, 89 bytes each. A root's own comes before those that it signed.
          type: array
          maxItems: 64
          items: {type: string, format: byte}
    ProblemDetails:
      description: The attributes of TS 29.571 §5.2.4.1 that the PKG sends.
      type: object
      required: [title, status, detail]
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        cause: {type: string}
