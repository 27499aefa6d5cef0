!> Sum one series' likelihood over the sets of episodes that it might have, about the likeliest set.
!>
!> An episode is a shape and a band of sizes. Arrays by band have the falls first, then the rises,
!> each from the smallest. A shape's weight is its prior odds times its Bayes factor, summed.
module offtrend_episodes
   use, intrinsic :: iso_fortran_env, only: real64
   use offtrend_regression, only: add_term, regression_type, remove_term, shape_series, &
                                  shapes_type, without_term
   implicit none(type, external)
   private
   public :: prior_type, sum_over_episodes

   !> The prior for one area's episodes.
   !>
   !> `edges` bound the bands of the absolute log ratio. The size is uniform within a band, with
   !> this `density`. `odds` is by band and shape, and `ceiling` is the log of each shape's summed
   !> odds. A shape is passed over unless its size is `least_z` standard errors from zero.
   type :: prior_type
      real(real64), allocatable :: edges(:), density(:), odds(:, :), ceiling(:)
      real(real64) :: least_z
   end type prior_type

   real(real64), parameter :: nothing = -1e30_real64
   !> An alternative to an episode is dropped if it cannot come within this log ratio of it.
   real(real64), parameter :: negligible = 14
   !> A change must gain this much log weight, so that rounding cannot make the search cycle.
   real(real64), parameter :: margin = 1e-3_real64

contains

   !> Find the likeliest set of episodes by stepwise search, and sum the likelihood over the sets
   !> near it to give `log_evidence`, the log marginal likelihood.
   !>
   !> `fit` comes in with its background terms, and leaves with the likeliest episodes as well. Each
   !> episode's posterior probability is added to `chance`, and its shape marked in `touched`.
   pure subroutine sum_over_episodes(fit, shapes, prior, log_evidence, chance, touched)
      type(regression_type), intent(inout) :: fit
      type(shapes_type), intent(in) :: shapes
      type(prior_type), intent(in) :: prior
      real(real64), intent(out) :: log_evidence
      real(real64), contiguous, intent(inout) :: chance(:, :)
      logical, intent(inout) :: touched(:)
      real(real64), dimension(size(fit%score)) :: score, information, extra, weight
      real(real64) :: bands(size(prior%edges) - 1, size(fit%score)), best_weight, own, total
      integer :: chosen(size(fit%coefficients)), n_background, term, best, shape, moves, settled
      logical :: rises(size(fit%coefficients))

      n_background = fit%n_terms
      term = n_background
      settled = 0
      do moves = 1, 8*size(chosen)
         if (settled == 0 .and. fit%n_terms < size(chosen)) then
            call find_best(fit%score, fit%information, 0, margin, best, best_weight)
            if (best > 0) then
               chosen(fit%n_terms + 1) = best
               rises(fit%n_terms + 1) = fit%score(best) > 0
               call add_term(fit, shapes, shape_series(shapes, best, size(fit%weighted_residual)), &
                             0.0_real64)
               ! A lone episode was the best of all, so it needs no second look.
               if (fit%n_terms == n_background + 1) term = -1
               cycle
            end if
         end if
         if (settled == fit%n_terms - n_background) exit
         if (term < 0 .and. fit%n_terms == n_background + 1) exit
         term = merge(term + 1, n_background + 1, term >= n_background .and. term < fit%n_terms)
         call without_term(fit, shapes, term, score, information)
         call weigh(chosen(term), score, information, term, bands(:, 1), own)
         call find_best(score, information, term, max(own, 0.0_real64) + margin, best, best_weight)
         settled = settled + 1
         if (best > 0 .or. own < 0 .or. (score(chosen(term)) > 0 .neqv. rises(term))) then
            chosen(term) = chosen(fit%n_terms)
            rises(term) = rises(fit%n_terms)
            call remove_term(fit, shapes, term)
            settled = 0
         end if
      end do

      ! Further episodes, none of which is likely. Those that overlap exclude one another.
      do shape = 1, size(extra)
         extra(shape) = 0
         if (.not. visible(fit%score(shape), fit%information(shape))) cycle
         call weigh(shape, fit%score, fit%information, 0, bands(:, shape), own)
         if (own > nothing) extra(shape) = exp(min(own, 0.0_real64))
      end do
      call overlapping(shapes, extra, size(fit%weighted_residual), weight)
      log_evidence = fit%log_likelihood
      do shape = 1, size(extra)
         if (extra(shape) <= 0) cycle
         total = max(weight(shape), 1e-8_real64)
         log_evidence = log_evidence + extra(shape)*log(1 + total)/total
         call credit(chance(:, shape), bands(:, shape), extra(shape)/(1 + total), fit%score(shape))
         touched(shape) = .true.
      end do

      ! Each chosen episode may be absent, or be replaced by a shape that it has explained away.
      do term = n_background + 1, fit%n_terms
         call without_term(fit, shapes, term, score, information)
         call weigh(chosen(term), score, information, term, bands(:, 1), own)
         own = max(own, 0.0_real64)
         total = exp(-own)
         do shape = 1, size(weight)
            weight(shape) = 0
            if (.not. may_exceed(shape, score, information, own - negligible)) cycle
            call weigh(shape, score, information, term, bands(:, shape), best_weight)
            if (best_weight <= nothing) cycle
            weight(shape) = max(exp(min(best_weight - own, negligible)) - extra(shape)*exp(-own), &
                                0.0_real64)/(1 + extra(shape))
            total = total + weight(shape)
         end do
         total = max(total, tiny(total))
         do shape = 1, size(weight)
            if (weight(shape) <= 0) cycle
            call credit(chance(:, shape), bands(:, shape), weight(shape)/total, score(shape))
            touched(shape) = .true.
         end do
         ! The flat prior of the term's size gives way to the true one.
         associate (variance => fit%covariance(term, term))
            log_evidence = log_evidence + own + log(total) - &
                           (fit%coefficients(term)**2/variance + log(variance))/2
         end associate
      end do

   contains

      !> Return whether a shape's estimated size is over `least_z` standard errors from zero.
      pure logical function visible(score, information)
         real(real64), intent(in) :: score, information

         visible = score**2 > prior%least_z**2*information .and. information > 1e-6_real64
      end function visible

      !> Return whether a shape is visible and its log weight could be above `bar`. This is a quick
      !> screen: no Bayes factor is above the likelihood ratio at its peak.
      pure logical function may_exceed(shape, score, information, bar)
         integer, intent(in) :: shape
         real(real64), intent(in) :: score(:), information(:), bar

         may_exceed = score(shape)**2 > 2*(bar - prior%ceiling(shape))*information(shape)
         if (may_exceed) may_exceed = visible(score(shape), information(shape))
      end function may_exceed

      !> Find the shape whose log weight is greatest and above `bar`. `best` is 0 if there is none.
      pure subroutine find_best(score, information, absent, bar, best, best_weight)
         real(real64), intent(in) :: score(:), information(:), bar
         integer, intent(in) :: absent
         integer, intent(out) :: best
         real(real64), intent(out) :: best_weight
         real(real64) :: shares(size(prior%edges) - 1), log_weight
         integer :: shape

         best = 0
         best_weight = bar
         do shape = 1, size(score)
            if (.not. may_exceed(shape, score, information, best_weight)) cycle
            call weigh(shape, score, information, absent, shares, log_weight)
            if (log_weight <= best_weight) cycle
            best = shape
            best_weight = log_weight
         end do
      end subroutine find_best

      !> Compute a shape's log weight, and each band's share of that weight.
      !>
      !> A rise and a fall may not overlap, so the log weight is `nothing` if the shape overlaps a
      !> chosen episode of the other direction. The chosen term `absent` is ignored in that test.
      pure subroutine weigh(shape, score, information, absent, shares, log_weight)
         integer, intent(in) :: shape, absent
         real(real64), intent(in) :: score(:), information(:)
         real(real64), intent(out) :: shares(:), log_weight
         real(real64), parameter :: pi = acos(-1.0_real64)
         real(real64) :: sharpness, estimate, below, above, total
         integer :: band, other, side

         log_weight = nothing
         if (prior%ceiling(shape) < -500) return
         if (.not. visible(score(shape), information(shape))) return
         do other = n_background + 1, fit%n_terms
            if (other == absent .or. (rises(other) .eqv. score(shape) > 0)) cycle
            if (shapes%first(shape) <= shapes%last(chosen(other)) .and. &
                shapes%first(chosen(other)) <= shapes%last(shape)) return
         end do
         side = merge(size(shares), 0, score(shape) > 0)
         sharpness = sqrt(information(shape)/2)
         estimate = abs(score(shape))/information(shape)
         below = upper_tail((prior%edges(1) - estimate)*sharpness)
         do band = 1, size(shares)
            above = upper_tail((prior%edges(band + 1) - estimate)*sharpness)
            shares(band) = prior%odds(side + band, shape)*(below - above)*prior%density(band)
            below = above
         end do
         total = sum(shares)
         if (total <= tiny(total)) return
         shares = shares*(1/total)
         log_weight = (estimate*sharpness)**2 + log(total*sqrt(pi)/(2*sharpness))
      end subroutine weigh

   end subroutine sum_over_episodes

   !> Return erfc(x) from a table, since it is most of the work. It is 0 above 4, and 2 below -4.
   elemental real(real64) function upper_tail(x)
      real(real64), intent(in) :: x
      integer :: node
      real(real64), parameter :: table(0:2049) = &
         [2.0_real64, (erfc(node/256.0_real64 - 4), node=1, 2047), 0.0_real64, 0.0_real64]
      real(real64) :: place

      place = 256*(min(max(x, -4.0_real64), 4.0_real64) + 4)
      node = min(max(int(place), 0), 2048)
      upper_tail = table(node) + (place - node)*(table(node + 1) - table(node))
   end function upper_tail

   !> Add a shape's `probability` to its bands in these `shares`, as a rise if `score` is positive
   !> and otherwise as a fall.
   pure subroutine credit(chance, shares, probability, score)
      real(real64), intent(inout) :: chance(:)
      real(real64), intent(in) :: shares(:), probability, score
      integer :: side

      side = merge(size(shares), 0, score > 0)
      chance(side + 1:side + size(shares)) = chance(side + 1:side + size(shares)) + &
                                             probability*shares
   end subroutine credit

   !> Sum, for each shape, the `values` of all shapes that share a period with it, itself included.
   pure subroutine overlapping(shapes, values, n_periods, totals)
      type(shapes_type), intent(in) :: shapes
      real(real64), intent(in) :: values(:)
      integer, intent(in) :: n_periods
      real(real64), intent(out) :: totals(:)
      real(real64) :: begun(-1:n_periods - 1), ended(-1:n_periods - 1)
      integer :: shape, period

      begun = 0
      ended = 0
      do shape = 1, size(values)
         begun(shapes%first(shape)) = begun(shapes%first(shape)) + values(shape)
         ended(shapes%last(shape)) = ended(shapes%last(shape)) + values(shape)
      end do
      do period = 0, n_periods - 1
         begun(period) = begun(period) + begun(period - 1)
         ended(period) = ended(period) + ended(period - 1)
      end do
      totals = begun(shapes%last) - ended(shapes%first - 1)
   end subroutine overlapping

end module offtrend_episodes
