;; -*- lexical-binding: t -*-
;; Uses reach.dl as a person would with Eglot, and prints what was seen as JSON.

(require 'eglot)
(require 'json)
(setq locale-coding-system 'utf-8)

(defun wait (what check)
  (let ((deadline (+ (float-time) 60)) result)
    (while (not (setq result (funcall check)))
      (when (> (float-time) deadline) (error "Timed out waiting for %s" what))
      (accept-process-output nil 0.05))
    result))

(defun settle ()
  "Eglot starts after the command that opened the file, and a batch has no commands."
  (run-hooks 'post-command-hook)
  (wait "the server" #'eglot-current-server))

(defun go (text)
  (goto-char (point-min))
  (search-forward text)
  (goto-char (match-beginning 0)))

(defun act (title expected)
  "Runs the code action with this title, and goes to the page that has the expected text."
  (eglot-execute
   (eglot-current-server)
   (wait title (lambda ()
                 (seq-find (lambda (action) (equal (plist-get action :title) title))
                           (eglot-code-actions (point) (point))))))
  (set-buffer
   (wait expected (lambda ()
                    (seq-find (lambda (buffer)
                                (and (buffer-file-name buffer)
                                     (with-current-buffer buffer
                                       (string-search expected (buffer-string)))))
                              (buffer-list)))))
  (settle))

(find-file "reach.dl")
(let ((first (settle)) page hover joins)
  (go "path(1, 4)")
  (setq joins (eq first (act "Why?" "Why path(1, 4)?")) page (buffer-string))
  (go "path(1, 2)")
  (wait "a hover" (lambda ()
                    (eglot-hover-eldoc-function (lambda (text &rest _) (setq hover text)))
                    (accept-process-output nil 0.3)
                    (and hover (string-search "edge(1, 2)" hover))))
  (act "Full form" "unambiguous proof trees")
  (go "edge.facts:3")
  (xref-find-definitions "the link")
  (princ (json-encode
          (list :joins joins
                :page page
                :followed (vector (buffer-name) (line-number-at-pos)))))
  (with-current-buffer "reach.dl" (eglot-shutdown first)))
