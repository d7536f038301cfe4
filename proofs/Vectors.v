(** * Inner products, norms and projections (Lemma B.1) *)

From Varineq Require Export Numbers.

Section Algebra.
  Context {space : Space}.

  Lemma dot_sub u v w : ⟨u - v, w⟩ = ⟨u, w⟩ - ⟨v, w⟩.
  Proof. unfold sub; rewrite dot_add, dot_scale; ring. Qed.

  Lemma dot_add_r u v w : ⟨w, u + v⟩ = ⟨w, u⟩ + ⟨w, v⟩.
  Proof. rewrite !(dot_symmetric w); apply dot_add. Qed.

  Lemma dot_sub_r u v w : ⟨w, u - v⟩ = ⟨w, u⟩ - ⟨w, v⟩.
  Proof. rewrite !(dot_symmetric w); apply dot_sub. Qed.

  Lemma dot_scale_r a u w : ⟨w, a · u⟩ = a * ⟨w, u⟩.
  Proof. rewrite !(dot_symmetric w); apply dot_scale. Qed.

  Lemma norm_nonneg u : 0 ≤ ‖u‖.
  Proof. apply sqrt_pos. Qed.

  Lemma norm_square u : ‖u‖ ^ 2 = ⟨u, u⟩.
  Proof. apply pow2_sqrt, dot_nonnegative. Qed.
End Algebra.

#[export] Hint Resolve norm_nonneg : signs.

(** [expand] multiplies out all squared norms and inner products in the goal, and writes ⟨u, v⟩ and
    ⟨v, u⟩ alike. What is left is linear in the inner products. *)
Ltac expand :=
  unfold between; rewrite ?norm_square;
  repeat match goal with
    | |- context [⟨?u - ?v, ?w⟩] => rewrite (dot_sub u v w)
    | |- context [⟨?u + ?v, ?w⟩] => rewrite (dot_add u v w)
    | |- context [⟨?a · ?u, ?w⟩] => rewrite (dot_scale a u w)
    | |- context [⟨?w, ?u - ?v⟩] => rewrite (dot_sub_r u v w)
    | |- context [⟨?w, ?u + ?v⟩] => rewrite (dot_add_r u v w)
    | |- context [⟨?w, ?a · ?u⟩] => rewrite (dot_scale_r a u w)
    end;
  repeat match goal with |- context [⟨?u, ?v⟩] =>
    tryif constr_eq u v then fail else
    lazymatch goal with |- context [⟨v, u⟩] => rewrite (dot_symmetric v u) end
    end.

Section Norms.
  Context {space : Space}.

  (** Two vectors are equal if their inner products with every vector are. *)
  Lemma same_vector u v : (∀ w, ⟨u, w⟩ = ⟨v, w⟩) → u = v.
  Proof. intros H; apply dot_definite; rewrite dot_sub, H; ring. Qed.

  Lemma norm_multiple a u v : 0 ≤ a → ‖u‖ ^ 2 = a ^ 2 * ‖v‖ ^ 2 → ‖u‖ = a * ‖v‖.
  Proof. intros; apply Rle_antisym; apply le_of_squares; positive. Qed.

  Lemma norm_scale a u : 0 ≤ a → ‖a · u‖ = a * ‖u‖.
  Proof. intros; apply norm_multiple; [assumption | expand; ring]. Qed.

  Lemma norm_flip u v : ‖u - v‖ = ‖v - u‖.
  Proof. unfold norm; f_equal; expand; ring. Qed.

  Lemma norm_same u : ‖u - u‖ = 0.
  Proof. rewrite <- sqrt_0; unfold norm; f_equal; expand; ring. Qed.

  Lemma norm_zero u v : ‖u - v‖ ≤ 0 → u = v.
  Proof.
    intros; apply dot_definite; rewrite <- norm_square.
    pose proof (norm_nonneg (u - v)); nra.
  Qed.

  (** Expand ‖a·u − b·v‖² ≥ 0 with a = ‖v‖² and b = ⟨u, v⟩, or with other weights if v = 0. *)
  Lemma cauchy_schwarz u v : ⟨u, v⟩ ≤ ‖u‖ * ‖v‖.
  Proof.
    assert (Q : ∀ a b, 2 * a * b * ⟨u, v⟩ ≤ a ^ 2 * ‖u‖ ^ 2 + b ^ 2 * ‖v‖ ^ 2).
    { intros a b; generalize (dot_nonnegative (a · u - b · v)); expand; lra. }
    pose proof (norm_nonneg u); pose proof (norm_nonneg v).
    destruct (Rle_dec ⟨u, v⟩ 0); [nra |].
    apply le_of_squares; [positive |]; destruct (Req_dec (‖v‖) 0) as [E | E].
    - specialize (Q ⟨u, v⟩ (‖u‖ ^ 2 + 1)); rewrite E in *.
      assert (0 ≤ ⟨u, v⟩ ^ 2 * ‖u‖ ^ 2) by positive; lra.
    - specialize (Q (‖v‖ ^ 2) ⟨u, v⟩); apply Rmult_le_reg_l with (‖v‖ ^ 2); [positive | lra].
  Qed.

  Lemma product_below_squares a u v : 2 * a * ⟨u, v⟩ ≤ a ^ 2 * ‖u‖ ^ 2 + ‖v‖ ^ 2.
  Proof. generalize (dot_nonnegative (a · u - v)); expand; lra. Qed.

  Lemma norm_add u v : ‖u + v‖ ≤ ‖u‖ + ‖v‖.
  Proof.
    apply le_of_squares; [positive |].
    pose proof (cauchy_schwarz u v); pose proof (norm_square u); pose proof (norm_square v).
    expand; lra.
  Qed.

  Lemma triangle u v w : ‖u - w‖ ≤ ‖u - v‖ + ‖v - w‖.
  Proof.
    replace (u - w)%V with ((u - v) + (v - w))%V; [apply norm_add |].
    apply same_vector; intros; expand; ring.
  Qed.

  Lemma norm_by_way_of u v : ‖u‖ ≤ ‖v‖ + ‖u - v‖.
  Proof.
    replace u with (v + (u - v))%V at 1; [apply norm_add |].
    apply same_vector; intros; expand; ring.
  Qed.

  (** ** Segments *)

  Lemma between_0 u v : between 0 u v = v.
  Proof. apply same_vector; intros; expand; ring. Qed.

  Lemma between_1 u v : between 1 u v = u.
  Proof. apply same_vector; intros; expand; ring. Qed.

  Lemma between_between θ s t u v :
    between θ (between t u v) (between s u v) = between (s + θ * (t - s)) u v.
  Proof. apply same_vector; intros; expand; ring. Qed.

  Lemma between_flip θ u v : between θ u v = between (1 - θ) v u.
  Proof. apply same_vector; intros; expand; ring. Qed.

  Lemma between_apart s t u v : s ≤ t → ‖between t u v - between s u v‖ = (t - s) * ‖u - v‖.
  Proof. intros; apply norm_multiple; [lra | expand; ring]. Qed.

  Lemma between_from_start t u v : 0 ≤ t → ‖between t u v - v‖ = t * ‖u - v‖.
  Proof. intros; apply norm_multiple; [lra | expand; ring]. Qed.

  Lemma between_norm θ u v M : 0 ≤ θ ≤ 1 → ‖u‖ ≤ M → ‖v‖ ≤ M → ‖between θ u v‖ ≤ M.
  Proof.
    intros; eapply Rle_trans; [apply norm_add |]; rewrite !norm_scale by lra; nra.
  Qed.
End Norms.

(** ** Lemma B.1 *)

Section Projections.
  Context {vi : Problem}.
  Hypothesis Set_ : closed_convex.

  Lemma P_in_U v : U (P v).
  Proof. apply Set_. Qed.

  (** If the angle were acute, a short move from P(v) toward u would come nearer to v. *)
  Lemma P_angle u v : U u → ⟨v - P v, u - P v⟩ ≤ 0.
  Proof.
    intros Hu; destruct Set_ as [Convex Nearest].
    apply (le_in_the_limit _ _ (‖u - P v‖ ^ 2)); [positive |]; intros ε Hε.
    set (t := Rmin 1 ε); assert (0 < t ≤ 1) by (split; unfold t; [positive | monotone]).
    through (t * ‖u - P v‖ ^ 2 / 2).
    - assert (N : ‖v - P v‖ ^ 2 ≤ ‖v - between t u (P v)‖ ^ 2).
      { apply square_le, Nearest, Convex; auto using P_in_U, norm_nonneg; lra. }
      apply Rmult_le_reg_l with t; [lra |]; revert N; expand; lra.
    - pose proof (Rmin_r 1 ε : t ≤ ε); pose proof (pow2_ge_0 (‖u - P v‖)); nra.
  Qed.

  Lemma P_distance u v : U u → ‖u - P v‖ ^ 2 ≤ ‖u - v‖ ^ 2 - ‖v - P v‖ ^ 2.
  Proof. intros Hu; generalize (P_angle u v Hu); expand; lra. Qed.

  Lemma P_nonexpansive u v : ‖P u - P v‖ ≤ ‖u - v‖.
  Proof.
    apply le_of_squares; [positive |].
    generalize (P_angle _ u (P_in_U v)) (P_angle _ v (P_in_U u))
      (dot_nonnegative ((u - v) - (P u - P v))).
    expand; lra.
  Qed.

  (** A projected step is no longer than the step. *)
  Lemma P_step_length u step g : U u → 0 ≤ step → ‖u - P (u - step · g)‖ ≤ step * ‖g‖.
  Proof.
    intros Hu Hstep; rewrite <- (norm_multiple step (u - (u - step · g)) g Hstep) by (expand; ring).
    apply le_of_squares; [positive |].
    pose proof (P_distance u (u - step · g) Hu).
    pose proof (pow2_ge_0 (‖u - step · g - P (u - step · g)‖)); lra.
  Qed.

  (** Lemmas 5.1 and 6.1 at once. From v, one step along a leads to w and one along b leads to z.
      Add the angles at z and at w. *)
  Lemma two_steps step u v a b w z : U u → w = P (v - step · a) → z = P (v - step · b) →
    ‖z - u‖ ^ 2 ≤ ‖v - u‖ ^ 2 - ‖z - w‖ ^ 2 - ‖v - w‖ ^ 2 - 2 * step * ⟨b, w - u⟩
                  + 2 * step * ⟨a - b, z - w⟩.
  Proof.
    intros Hu Hw Hz.
    generalize (P_angle u (v - step · b) Hu) (P_angle _ (v - step · a) (P_in_U (v - step · b))).
    rewrite <- Hw, <- Hz; expand; lra.
  Qed.
End Projections.

(** ** The distance to the solutions *)

Lemma dist_nonneg {vi : Problem} u : 0 ≤ dist u.
Proof. apply norm_nonneg. Qed.

Lemma D_nonneg {vi : Problem} {run : Run vi} k : 0 ≤ D k.
Proof. apply norm_nonneg. Qed.

#[export] Hint Resolve dist_nonneg D_nonneg : signs.

Section Distance.
  Context {vi : Problem}.
  Hypothesis Solvable : solvable.

  Lemma P_star_solves u : solution (P_star u).
  Proof. apply Solvable. Qed.

  Lemma dist_le u u_star : solution u_star → dist u ≤ ‖u - u_star‖.
  Proof. apply Solvable. Qed.

  Lemma dist_square_le u u_star : solution u_star → dist u ^ 2 ≤ ‖u - u_star‖ ^ 2.
  Proof. intros; apply square_le; [positive | now apply dist_le]. Qed.

  Lemma dist_triangle u v : dist u ≤ ‖u - v‖ + dist v.
  Proof. eapply Rle_trans; [apply dist_le, (P_star_solves v) | apply triangle]. Qed.
End Distance.
